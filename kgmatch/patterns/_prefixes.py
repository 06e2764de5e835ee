"""The namespaces and prefixes that a pattern may use without declaring them."""

from kgmatch.terms._prefixes import BUILT_IN_PREFIXES, KM, RDF
from kgmatch.terms._text import XSD

__all__ = ["BUILT_IN_PREFIXES", "KM", "RDF", "XSD"]
