"""`course grade`: from a class's files to marks, feedback and a summary."""
