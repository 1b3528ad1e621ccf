"""The `course` command. Each subcommand imports its module when it runs, so help is instant."""

import argparse
import io
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from course_tools import tune
from course_tools.errors import CourseError
from course_tools.kernel.environment import skip_slow_grammar
from course_tools.site import command as site


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        # Hints hold ✓ and λ, which a Windows pipe cannot always encode.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    options = _parser().parse_args(arguments)
    if options.run is not _start:  # JupyterLab's server may have a use for it
        skip_slow_grammar()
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

    _grade_arguments(commands.add_parser("grade", help="grade a class's labs (runs their code)"))

    scope = commands.add_parser("gradescope", help="make a Gradescope autograder for a lab")
    scope.add_argument("solution", type=Path, metavar="SOLUTION.ipynb")
    scope.add_argument("--out", type=Path, required=True, metavar="ZIP", help="the file to write")
    _timeout_argument(scope)
    scope.set_defaults(run=_gradescope)

    for name, module, purpose in (
        ("tune", tune, "propose firmware gains from a printer's log"),
        ("site", site, "build the course as a static site"),
    ):
        command = commands.add_parser(name, help=purpose)
        module.add_arguments(command)
        command.set_defaults(run=module.run)

    return parser


def _grade_arguments(grade: argparse.ArgumentParser) -> None:
    add = grade.add_argument
    add("source", type=Path, metavar="DIR", help="the submissions: a folder or zip")
    add("--out", type=Path, required=True, help="the folder for marks and feedback")
    add("--gradebook", type=Path, metavar="FILE", help="your platform's export, to be filled in")
    add("--column", metavar="NAME", help="the gradebook's column (default: the lab's number)")
    add("--attempt", choices=["best", "latest"], default="best", help="default: best")
    add("--due", type=_moment, metavar="TIME", help="such as '2026-01-31 17:00'; later is late")
    add(
        "--solutions",
        type=Path,
        action="append",
        default=[],
        metavar="DIR",
        help="once for each version that was handed out (default: the checkout's)",
    )
    add("--jobs", type=_count, metavar="N", help="labs at once (default: cores + 1)")
    _timeout_argument(grade)
    grade.set_defaults(run=_grade)


def _timeout_argument(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--timeout", type=_count, default=60, metavar="S", help="seconds per cell (default: 60)"
    )


def _moment(text: str) -> datetime:
    """A date alone means the end of that day."""
    try:
        moment = datetime.fromisoformat(text if ":" in text else f"{text} 23:59:59")
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo:
        raise argparse.ArgumentTypeError(
            f"{text} will not do; write '2026-01-31 17:00', by the clock of the files' names"
        )
    return moment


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

    is_sound = grade(
        options.source, options.out, solutions=options.solutions, jobs=options.jobs,
        seconds=options.timeout, gradebook=options.gradebook, column=options.column,
        latest=options.attempt == "latest", due=options.due,
    )  # fmt: skip
    return 0 if is_sound else 1


def _gradescope(options: argparse.Namespace) -> int:
    from course_tools.grading.gradescope.packing import pack

    pack(options.solution, options.out, options.timeout)
    return 0
