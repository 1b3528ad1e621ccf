"""The firmwares' controllers, and settings for them from a twin."""
