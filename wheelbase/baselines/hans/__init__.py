"""Gonçalves, Godinho and Sequeira, "Low cost sensing for autonomous car driving in highways"."""
