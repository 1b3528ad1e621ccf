"""`python -m course_lib.tools` is the `course` command."""

from course_tools.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
