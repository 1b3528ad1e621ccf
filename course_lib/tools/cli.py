"""The `course` command. Each subcommand imports its module when it runs, so help is instant."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from course_lib.tools.errors import CourseError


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

    build = commands.add_parser("build", help="re-execute notebooks and regenerate exercises/")
    build.add_argument(
        "notebooks", nargs="*", type=Path, metavar="NOTEBOOK", help="only these (default: all)"
    )
    build.add_argument(
        "--check", action="store_true", help="change nothing; fail if exercises/ is stale"
    )
    build.set_defaults(run=_build)

    return parser


def _build(options: argparse.Namespace) -> int:
    from course_lib.tools.build import build, check_up_to_date

    (check_up_to_date if options.check else build)(options.notebooks)
    return 0
