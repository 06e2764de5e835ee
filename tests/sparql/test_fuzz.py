"""Seeded damage to the table's queries: an answer or a proper error, and never a request."""

import random
import re

import pytest
from pyparsing import ParseException

import kgmatch
from kgmatch import KgmatchError
from tests.sparql.hosts import PREFIXES, Host, bag, rows_of
from tests.sparql.table import BLOCK, CASES, DATA, SIZED

PIECE = re.compile(r"""\s+|"[^"\n]*"|<[^<> ]*>|[?$]?[\w:]+|.""")
INSERTS = [
    *"{}()[].;,*<>'\"#\\?:é\ufeff\0\n",
    *("<<", ">>", "{|", "|}", "'''", "^^", "@en", "1e", "-0", "?a", "?paper", "?g", ":by", BLOCK),
    *("SERVICE", "SILENT", "SELECT", "EXISTS", "NOT", "FILTER", "GRAPH", "VALUES", "AS", "FROM"),
    *("km:", "km:options", "km:key", "km:each", "km:dual", "km:size", "km:has(", "km:matches("),
]
TEXTS = [
    *(case.ours for case in CASES.values() if len(case.ours) < 400),
    f"INSERT {{ ?a :n ?n }} WHERE {{ {SIZED} }} ; DELETE {{ ?a :n ?n }} WHERE {{ {SIZED} }}",
]
FOREIGN = re.compile(r"(?i:SERVICE\s*+(?:SILENT\s*+)?+)(?!km:|k:|<urn:kgmatch)[^\s{]+\s*\{")


def damaged(rng):
    """A text in which the damage has made someone else's SERVICE is drawn anew."""
    while True:
        pieces = PIECE.findall(rng.choice(TEXTS))
        for _ in range(rng.choice([1, 1, 2, 3])):
            start, other = (rng.randrange(len(pieces) + 1) for _ in range(2))
            word = rng.choice(INSERTS)
            new = rng.choice([[], [word], [f" {word} "], pieces[other : other + 6]])
            pieces[start : start + rng.choice([0, 1, 1, 2, 6])] = new
        if not FOREIGN.search(text := "".join(pieces)):
            return text


def outcome(host, text):
    """Every IRI is a URN, so a block that got to an HTTP client would raise, and send nothing."""
    try:
        result = kgmatch.query(host.data, PREFIXES + text)
        return None if result is None else bag(rows_of(result))
    except KgmatchError:
        return "refused"
    except (SyntaxError, ParseException):
        return "unreadable"
    except Exception as error:
        if str(error).startswith("Unknown namespace prefix"):  # rdflib has no class for it.
            return "unreadable"
        raise AssertionError(text) from error


@pytest.mark.kernels
@pytest.mark.parametrize(("kind", "count"), [("oxigraph", 1000), ("rdflib", 120)])
def test_a_damaged_query_is_answered_or_properly_refused(kind, count, monkeypatch):
    monkeypatch.setattr("rdflib.plugins.sparql.SPARQL_LOAD_GRAPHS", False)  # For a damaged FROM.
    rng, host = random.Random(0), Host(kind, DATA)
    outcomes = {text: outcome(host, text) for text in (damaged(rng) for _ in range(count))}
    assert not [text for text, found in outcomes.items() if "kgmatch:internal" in str(found)]
    kinds = [found if isinstance(found, str) else "answered" for found in outcomes.values()]
    assert min(map(kinds.count, ("answered", "refused", "unreadable"))) > count / 40
