"""What is controlled: ideal models, and the simulated hardware that stands in for real machines."""
