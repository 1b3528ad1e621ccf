"""What the `course` script of an environment that has not been reinstalled still imports."""

from course_tools.cli import main as main
