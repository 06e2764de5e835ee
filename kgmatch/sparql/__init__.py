"""Blocks and functions for SPARQL hosts. Private: import from `kgmatch`."""
