"""Calibrating the rear wheels with GNSS, to dead-reckon through a garage without it."""
