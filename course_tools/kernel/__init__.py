"""Running a student's lab in a kernel of its own, and scoring it."""
