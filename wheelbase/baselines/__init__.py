"""The classical systems, one package for each paper."""
