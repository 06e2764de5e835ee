import contextlib
from unittest import mock

from rdflib import Literal
from rdflib.plugins.sparql import CUSTOM_EVALS


@contextlib.contextmanager
def stock():
    """rdflib with no plugin at all."""
    with mock.patch.dict(CUSTOM_EVALS, clear=True):
        yield


def spelt(term):
    """More than `==` sees, which ignores the case of a language tag and the Python value."""
    if isinstance(term, Literal):
        return str(term), term.language, term.datatype, type(term.value)
    return term


def answer(result):
    """Rows stay in their order."""
    if result.type == "SELECT":
        return [{name: spelt(term) for name, term in row.items()} for row in result.bindings]
    return result.askAnswer if result.type == "ASK" else set(result.graph)


def stock_answer(graph, query, **options):
    with stock():
        return answer(graph.query(query, **options))
