"""The streams of a drive log vouch for one another. `pipeline` holds the checks in order."""
