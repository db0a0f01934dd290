"""One loop, single and batched, and one package for each task."""
