"""SP2Bench's bibliographies: files from the original generator, or SP2Bench-style data of ours."""

from kgmatch_adapters.sp2bench._api import generate, load

__all__ = ["generate", "load"]
