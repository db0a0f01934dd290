"""Running episodes, statistics, the report, and the papers' experiments."""
