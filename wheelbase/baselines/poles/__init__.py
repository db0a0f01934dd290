"""Spangenberg, Goehring and Rojas, "Pole-based localization for autonomous vehicles in urban
scenarios"."""
