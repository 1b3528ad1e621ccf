"""From a log to a twin of the heater."""
