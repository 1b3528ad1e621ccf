"""Gains from an experiment or a search, and the limit that no gains can beat."""
