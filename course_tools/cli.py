"""The `course` command. Each subcommand imports its module when it runs, so help is instant."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from course_tools import tune
from course_tools.errors import CourseError
from course_tools.site import command as site


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        # Hints hold ✓ and λ, which a Windows pipe cannot always encode.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    options = _parser().parse_args(arguments)
    try:
        return options.run(options)
    except CourseError as error:
        print(error, file=sys.stderr)
    except OSError as error:
        if error.filename is None:
            raise
        print(f"Cannot use {error.filename}: {error.strerror}.", file=sys.stderr)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="course", description="Feedback Control on a 3D Printer")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    start = commands.add_parser("start", help="open the course in JupyterLab")
    start.add_argument(
        "folder", nargs="?", type=Path, metavar="DIR", help="keep a copy of the course here"
    )
    start.add_argument("--no-browser", action="store_true", help="only print the address")
    start.add_argument("--port", type=_port, metavar="N", help="default: the first free from 8888")
    start.set_defaults(run=_start)

    check = commands.add_parser("check", help="score a lab and show hints")
    check.add_argument("lab", type=Path, metavar="LAB.ipynb")
    check.set_defaults(run=_check)

    build = commands.add_parser("build", help="re-execute notebooks and regenerate exercises/")
    build.add_argument(
        "notebooks", nargs="*", type=Path, metavar="NOTEBOOK", help="only these (default: all)"
    )
    build.add_argument(
        "--check", action="store_true", help="change nothing; fail if exercises/ is stale"
    )
    build.set_defaults(run=_build)

    grade = commands.add_parser("grade", help="grade a class's labs (this runs their code)")
    grade.add_argument("source", type=Path, metavar="DIR", help="the submissions: a folder or zip")
    grade.add_argument("--out", type=Path, required=True, help="the folder for marks and feedback")
    grade.add_argument("--solutions", type=Path, metavar="DIR", help="default: the checkout's")
    grade.add_argument("--jobs", type=_count, metavar="N", help="labs at once (default: cores + 1)")
    grade.add_argument(
        "--timeout", type=_count, default=60, metavar="S", help="seconds per cell (default: 60)"
    )
    grade.set_defaults(run=_grade)

    for name, module, purpose in (
        ("tune", tune, "propose firmware gains from a printer's log"),
        ("site", site, "build the course as a static site"),
    ):
        command = commands.add_parser(name, help=purpose)
        module.add_arguments(command)
        command.set_defaults(run=module.run)

    return parser


def _port(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text} is not a port; give a number from 1 to 65535")
    return int(text)


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text} will not do; give a whole number above 0")
    return int(text)


def _start(options: argparse.Namespace) -> int:
    from course_tools.launch import start

    start(options.folder, browser=not options.no_browser, port=options.port)
    return 0


def _check(options: argparse.Namespace) -> int:
    from course_tools.check import check

    return 0 if check(options.lab) else 1


def _build(options: argparse.Namespace) -> int:
    from course_tools.building.build import build, check_up_to_date

    (check_up_to_date if options.check else build)(options.notebooks)
    return 0


def _grade(options: argparse.Namespace) -> int:
    from course_tools.grading.command import grade

    settings = {"solutions": options.solutions, "jobs": options.jobs, "seconds": options.timeout}
    return 0 if grade(options.source, options.out, **settings) else 1
