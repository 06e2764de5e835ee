"""DBpedia's dumps, as they are published."""

from kgmatch_adapters.dbpedia._api import load

__all__ = ["load"]
