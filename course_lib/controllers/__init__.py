"""Whatever has ``update(r, y)``: it takes the setpoint and the measurement, and returns u.

A controller may also have ``reset(dt)``, which `simulate` calls before the first sample.
"""
