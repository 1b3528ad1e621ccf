"""The one exception that the command line reports without a traceback."""


class CourseError(Exception):
    """An expected error. Its text names the cause and the cure in a line or two."""
