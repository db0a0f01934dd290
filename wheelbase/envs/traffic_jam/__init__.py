"""Automated driving below 50 km/h in congested traffic, shared with a driver."""
