"""The arguments of `course site`. This module imports little, so that help is instant."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Give `parser` the arguments of `course site`."""
    parser.add_argument("out", type=Path, metavar="OUT", help="a new folder, or an earlier site")
    parser.add_argument("--live", action="store_true", help="let readers run it in their browser")
    parser.add_argument(
        "--pyodide", type=Path, metavar="DIR", help="with --live: copy Pyodide from this folder"
    )


def run(options: argparse.Namespace) -> int:
    """Carry out the command, and return its exit status."""
    from course_tools.site.publish import publish

    publish(options.out, live=options.live, pyodide=options.pyodide)
    return 0
