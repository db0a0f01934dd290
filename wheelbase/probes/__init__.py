"""Cheap tricks, each written to win a task without its skill. A sound task makes them fail."""
