"""Localization on a map of poles that calibrates itself, knows when it is lost, and recovers."""
