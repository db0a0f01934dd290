"""Agents for HighwayFast that read what its learners read."""
