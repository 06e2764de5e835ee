"""Graph sets in the gSpan, GFU and TU formats, as named graphs."""

from kgmatch_adapters.graphsets._load import FORMATS, format_of, load, load_each

__all__ = ["FORMATS", "format_of", "load", "load_each"]
