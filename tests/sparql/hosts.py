"""The hosts behind one interface. Every IRI is a URN, so that nothing can be fetched."""

import json
from collections import Counter

import pyoxigraph as ox
import rdflib

import kgmatch

PREFIXES = """PREFIX km: <urn:kgmatch:> PREFIX : <urn:x:>
PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
"""
XSD_STRING = "http://www.w3.org/2001/XMLSchema#string"
RDF_JSON = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON"
HOSTS = ["rdflib", "oxigraph", "oxrdflib"]


def quads(trig):
    return list(ox.parse(PREFIXES + trig, ox.RdfFormat.TRIG))


class Host:
    """Terms come back as pyoxigraph's, and a set as a frozenset of them."""

    def __init__(self, kind, trig=""):
        self.kind = kind
        if kind == "oxigraph":
            self.data = ox.Store()
        else:
            self.data = rdflib.Dataset("Oxigraph" if kind == "oxrdflib" else "default")
        self.add(trig)

    def add(self, trig):
        for quad in quads(trig):
            self.data.add(self._own(quad))

    def remove(self, trig):
        for quad in quads(trig):
            self.data.remove(self._own(quad))

    def update(self, text, **options):
        if self.kind == "rdflib" and not options:
            return self.data.update(PREFIXES + text)
        return kgmatch.query(self.data, PREFIXES + text, **options)

    def result(self, text, **options):
        if self.kind == "rdflib" and not options:
            return self.data.query(PREFIXES + text)
        return kgmatch.query(self.data, PREFIXES + text, **options)

    def rows(self, text, **options):
        return rows_of(self.result(text, **options))

    def values(self, text, **options):
        """The rows as sorted tuples of short strings."""
        return sorted(tuple(map(short, row.values())) for row in self.rows(text, **options))

    def _own(self, quad):
        if self.kind == "oxigraph":
            return quad
        is_default = isinstance(quad.graph_name, ox.DefaultGraph)
        graph = self.data.default_graph if is_default else to_rdflib(quad.graph_name)
        return (*map(to_rdflib, quad.triple), graph)


def rows_of(result):
    """Dicts without the unbound variables. An ASK gives one row, a graph one for each triple."""
    kind = getattr(result, "type", type(result).__name__)
    if kind in ("ASK", "QueryBoolean"):
        return [{"answer": ox.Literal(bool(result))}]
    if kind == "QuerySolutions":
        names = [variable.value for variable in result.variables]
    elif kind == "SELECT":
        names = list(map(str, result.vars))
        result = [[row.get(variable) for variable in result.vars] for row in result.bindings]
    else:
        names = "spo"
    return [
        {name: _neutral(term) for name, term in zip(names, row, strict=True) if term is not None}
        for row in result
    ]


def bag(rows):
    return Counter(frozenset(row.items()) for row in rows)


def short(value):
    if isinstance(value, frozenset):
        return sorted(map(short, value))
    return value.value.removeprefix("urn:x:")


def to_rdflib(term):
    if isinstance(term, ox.Literal):
        datatype = (
            None if term.language or term.datatype.value == XSD_STRING else term.datatype.value
        )
        return rdflib.Literal(term.value, lang=term.language, datatype=datatype)
    return (rdflib.BNode if isinstance(term, ox.BlankNode) else rdflib.URIRef)(term.value)


def _neutral(term):
    if isinstance(term, rdflib.Literal):
        datatype = term.datatype and ox.NamedNode(term.datatype)
        term = ox.Literal(str(term), language=term.language, datatype=datatype)
    elif isinstance(term, str):
        term = (ox.BlankNode if isinstance(term, rdflib.BNode) else ox.NamedNode)(term)
    if not isinstance(term, ox.Literal) or term.datatype.value != RDF_JSON:
        return term
    bindings = [{"m": member} for member in json.loads(term.value)]
    document = json.dumps({"head": {"vars": ["m"]}, "results": {"bindings": bindings}})
    members = [row[0] for row in ox.parse_query_results(document, ox.QueryResultsFormat.JSON)]
    assert list(map(str, members)) == sorted(set(map(str, members)))
    return frozenset(members)
