"""Overtaking on a two-lane road, with sonars and a lane camera."""
