"""The lab format, and the notebooks that are made from a lab."""
