"""Overtaking on a highway, with sonars and a lane camera."""
