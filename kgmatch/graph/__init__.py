"""Triples as arrays, and reading them from files and hosts. Private: import from `kgmatch`."""
