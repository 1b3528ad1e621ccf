"""Logs that are tables, as a spreadsheet or a script saves them."""
