"""Poles from a stereo pair (section III)."""
