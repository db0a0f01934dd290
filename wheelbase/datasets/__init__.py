"""Data sets made in the simulator."""
