import json
import random
import warnings

import pyoxigraph as ox
import pytest
from rdflib import RDF, XSD, BNode, Literal, URIRef
from rdflib.term import XSDToPython

from kgmatch.terms._convert import string_value, text_of_term, to_json, to_oxigraph, to_rdflib
from kgmatch.terms._display import shorten

AWKWARD = [
    '"',
    "\\",
    "\\u0041",
    "<",
    ">",
    " ",
    "@",
    '"^^<',
    ")>>",
    "_:",
    "\n",
    "\0",
    "\x7f",
    "\uffff",
    "é😀",
]
NODE = ox.NamedNode("urn:é")


def awkward_strings(pieces=AWKWARD):
    rng = random.Random(0)
    return ["".join(rng.choices(pieces, k=rng.randint(0, 4))) for _ in range(300)]


def oxigraph_terms():
    yield from (NODE, ox.BlankNode("b.1"))
    for value in [*awkward_strings(), "".join(map(chr, range(300)))]:
        yield ox.Literal(value)
        yield ox.Literal(value, datatype=NODE)
        directional = ox.Literal(value, language="ar", direction=ox.BaseDirection.RTL)
        yield directional
        yield ox.Triple(ox.BlankNode("b"), NODE, ox.Triple(NODE, NODE, directional))


def test_texts_are_pyoxigraphs_own_and_come_back_equal():
    for term in oxigraph_terms():
        text = text_of_term(term)
        line = ox.serialize([ox.Triple(NODE, NODE, term)], format=ox.RdfFormat.N_TRIPLES)
        assert line.decode() == f"{NODE} {NODE} {text} .\n"
        assert to_oxigraph(text) == term
        assert text_of_term(to_rdflib(text)) == text


def test_json_is_read_back_by_pyoxigraph():
    terms = list(oxigraph_terms())
    bindings = [{"x": to_json(text_of_term(term))} for term in terms]
    document = json.dumps({"head": {"vars": ["x"]}, "results": {"bindings": bindings}})
    rows = ox.parse_query_results(document, ox.QueryResultsFormat.JSON)
    assert [row["x"] for row in rows] == terms


def test_any_rdflib_term_comes_back_equal(caplog):
    # rdflib logs odd IRIs, and pytest-xdist cannot pass on a log that holds a lone surrogate.
    caplog.set_level("ERROR", "rdflib.term")
    for value in awkward_strings([*AWKWARD, "\ud800", "\udc00"]):
        typed = Literal(value, datatype=URIRef(value or "urn:t"))
        for term in (URIRef(value), BNode(value), Literal(value), Literal(value, "en-GB"), typed):
            text = text_of_term(term)
            assert to_rdflib(text) == term
            assert isinstance(term, BNode) or string_value(text) == value


@pytest.mark.parametrize(
    "lexical", ["01", "-1", "1.50", "TRUE", "true", "2020-01-31", "<b/>", "x", ""]
)
def test_literals_have_the_values_that_rdflib_gives_them_without_its_warnings(lexical, caplog):
    for datatype in [*filter(None, XSDToPython), URIRef("urn:t")]:
        with warnings.catch_warnings(action="error"):
            ours = to_rdflib(f'"{lexical}"^^<{datatype}>')
        assert not caplog.records
        with warnings.catch_warnings(action="ignore"):
            theirs = Literal(lexical, datatype=datatype, normalize=False)
        caplog.clear()
        assert (ours, ours.ill_typed) == (theirs, theirs.ill_typed)
        assert type(ours.value) is type(theirs.value)
        assert datatype in (RDF.XMLLiteral, RDF.HTML) or ours.value == theirs.value


def test_a_token_keeps_its_spaces():
    assert str(to_rdflib(f'" a  b"^^<{XSD.token}>')) == " a  b"


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("<http://e.org/a>", "e:a"),
        ("<http://e.org/deep/a>", "deep:a"),
        ("<http://e.org/other/a>", "<http://e.org/other/a>"),
        (f'"01"^^<{XSD.integer}>', "01"),
        (f'"1"^^<{XSD.decimal}>', '"1"^^xsd:decimal'),
        ('"<http://e.org/a>"@en', '"<http://e.org/a>"@en'),
        ('<<( _:b <http://e.org/p> "x" )>>', '<<( _:b e:p "x" )>>'),
        ('"\x9b31m\u202e\ud800"', '"\\u009B31m\\u202E\\uD800"'),
    ],
)
def test_shortening(text, short):
    prefixes = {"e": "http://e.org/", "deep": "http://e.org/deep/", "xsd": str(XSD)}
    assert shorten(text, prefixes) == short
