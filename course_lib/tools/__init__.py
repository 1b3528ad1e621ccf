"""The name under which the `course` command was first released. It lives in `course_tools`."""
