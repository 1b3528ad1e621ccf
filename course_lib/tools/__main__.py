"""`python -m course_lib.tools` is the `course` command."""

from course_lib.tools.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
