"""From a printer's log to its firmware's settings. `course_lib` exports the public names."""
