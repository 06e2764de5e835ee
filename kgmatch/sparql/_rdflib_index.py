"""The triples of some predicates, straight from the index of rdflib's Memory store.

No object is made for each triple, which would have Python's collector go all through the graph.
"""

import functools
import operator
from collections.abc import Collection, Mapping
from itertools import chain, compress, repeat
from typing import Any

import numpy as np
import rdflib

from kgmatch.graph._builder import Builder
from kgmatch.graph._storage import Storage
from kgmatch.jit import Ints
from kgmatch.terms._convert import text_of_term, to_rdflib
from kgmatch.terms._hashing import Spans
from kgmatch.terms._interner import spans_of
from kgmatch.terms._table import Origin
from kgmatch.terms._text import literal_text

_ENDS: dict[type, tuple[str, str]] = {rdflib.URIRef: ("<", ">"), rdflib.BNode: ("_:", "")}


def read_index(index: Mapping[Any, Any], predicates: Collection[str]) -> Storage:
    """`index` maps a predicate to its objects, and each of those to its subjects."""
    builder = Builder(Origin.RDFLIB)
    for predicate in predicates:
        by_object = index.get(to_rdflib(predicate), {})
        counts = list(map(len, by_object.values()))
        if any(counts):
            builder.add_ids(
                _add_terms(builder, [*chain.from_iterable(by_object.values())]),
                builder.add_terms([predicate]),
                np.repeat(
                    _add_terms(builder, [*compress(by_object, counts)]), [*filter(None, counts)]
                ),
            )
    return builder.build()


def _add_terms(builder: Builder, terms: list[Any]) -> Ints:
    kinds, ids = list(map(type, terms)), np.empty(len(terms), np.int32)
    for kind in dict.fromkeys(kinds):
        chosen = bytes(map(operator.is_, kinds, repeat(kind)))
        ids[np.frombuffer(chosen, bool)] = builder.add_term_spans(
            _spelt([*compress(terms, chosen)])
        )
    return ids


def _spelt(terms: list[Any]) -> Spans:
    """They are of one type. Hardly any IRI or label needs an escape, so those go in bulk."""
    if type(terms[0]) is rdflib.Literal:
        return spans_of([literal_text(one) + _suffix(one.language, one.datatype) for one in terms])
    if type(terms[0]) not in _ENDS or not _is_plain("".join(terms)):
        return spans_of(list(map(text_of_term, terms)))
    before, after = _ENDS[type(terms[0])]
    lines = before + f"{after}\n{before}".join(terms) + f"{after}\n"
    data = np.frombuffer(lines.encode(), np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    return Spans(data, np.concatenate([[0], ends[:-1] + 1]), ends)


@functools.lru_cache(maxsize=256)
def _suffix(language: str | None, datatype: str | None) -> str:
    return literal_text("", language, datatype).removeprefix('""')


def _is_plain(names: str) -> bool:
    return names.isprintable() and not any(mark in names for mark in "<>\\ ")
