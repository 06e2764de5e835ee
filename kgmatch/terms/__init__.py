"""The term table, and terms as rdflib, pyoxigraph, JSON and table text. Private: import from `kgmatch`."""
