"""The command line. Private: import from `kgmatch`."""
