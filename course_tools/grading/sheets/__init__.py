"""The spreadsheets: our grades, the instructor's marks and overrides, and the gradebook."""
