"""Past one machine, on Dask workers that see the same files. It needs the `cluster` extra."""

from kgmatch.cluster._api import build, containing, match

__all__ = ["build", "containing", "match"]
