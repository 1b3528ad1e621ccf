"""Fuzzy sets and rules, and the models that learn rules from examples."""
