"""One search for all four semantics. Private: import from `kgmatch`."""
