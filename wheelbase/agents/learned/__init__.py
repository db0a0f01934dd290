"""Learned policies, stored as `.npz` and run in NumPy."""
