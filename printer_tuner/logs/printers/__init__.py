"""Logs that a firmware or its host program writes."""
