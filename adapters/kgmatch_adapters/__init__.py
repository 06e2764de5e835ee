"""Data sets of the published experiments, read or generated as kgmatch graphs."""
