"""Pattern text to Pattern. Private: import from `kgmatch`."""
