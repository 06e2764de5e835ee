"""Which named graphs contain a pattern. Private: import from `kgmatch`."""
