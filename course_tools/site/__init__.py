"""`course site`: the lessons, blank labs, manual and API reference as a static site."""
