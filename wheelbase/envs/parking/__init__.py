"""Parallel parking and pulling out, with five sonars and an odometer."""
