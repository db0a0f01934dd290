"""Resende, Pollard, Li and Nashashibi, "Low speed automation: technical feasibility of the driving
sharing in urban areas"."""
