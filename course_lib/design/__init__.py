"""Gains from a model: stability tests, pole placement and polynomial design."""
