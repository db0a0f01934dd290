"""Fake robots that speak the real byte protocols on a pseudo-terminal."""
