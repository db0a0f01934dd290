"""The baselines at work on a user's own logs, photos and videos."""
