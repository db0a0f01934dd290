"""Estimating from a whole drive at once, by sparse least squares."""
