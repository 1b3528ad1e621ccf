"""What runs the course: the command line, the lab builder and the lab runner."""
