"""Rendered cameras: a pinhole that draws the world in software, with no display or GPU."""
