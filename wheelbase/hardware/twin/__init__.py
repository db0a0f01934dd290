"""Measuring from a drive how a robot answers commands, so that the simulator can match it."""
