"""A copy of rdflib's algebra for one execution, with our nodes in it.

The original stays as it is, since a prepared query is run again. rdflib joins and subtracts by
nested loops, so wherever a block takes part, the right side becomes a Table.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from types import MethodType
from typing import Any

from rdflib import Literal, Variable
from rdflib.plugins.sparql.evaluate import evalPart
from rdflib.plugins.sparql.parserutils import CompValue, Expr
from rdflib.plugins.sparql.sparql import Bindings, FrozenBindings, SPARQLError

from kgmatch.errors import KgmatchError
from kgmatch.sparql._functions import Context
from kgmatch.sparql._outline import Service
from kgmatch.sparql._rdflib_data import View
from kgmatch.sparql._rdflib_hook import NODE, children_of, is_ours, nodes_of
from kgmatch.sparql._rdflib_rows import RdflibConstants, solutions_of, value_of
from kgmatch.sparql._registry import function_named
from kgmatch.sparql._scanner import scan
from kgmatch.sparql._sets import MatchedSet
from kgmatch.sparql._table import Solution, Table

_literal = functools.lru_cache(maxsize=1024, typed=True)(Literal)


def evaluate_root(ctx: Any, root: Any) -> Any:
    return evalPart(ctx, _Execution(ctx, root).copy(root))


class _Execution:
    def __init__(self, ctx: Any, root: Any) -> None:
        self._view = View(ctx, root)
        prologue = ctx.prologue
        self._prefixes = {name: str(iri) for name, iri in prologue.namespace_manager.namespaces()}
        self._base = str(prologue.base) or None
        self._bound = list(map(str, ctx.initBindings or ()))
        self._context = Context(self._view.source, self._prefixes, self._base)
        self._context.set_behind = lambda term: term if type(term) is MatchedSet else None
        self._services: dict[int, Service] = {}

    def copy(self, node: Any) -> Any:
        if isinstance(node, list):
            return list(map(self.copy, node))
        if not isinstance(node, CompValue) or node.name in ("BGP", "values"):
            return node
        if node.name == "ServiceGraphPattern":
            return self._block(node) if is_ours(node) else _with_own_text(node)
        twin = _twin(node, {key: self.copy(child) for key, child in children_of(node).items()})
        if is_ours(node):
            self._bind_function(twin)
        elif node.name == "Join" and _has_block(twin):
            _join_by_lookup(twin)
        elif node.name == "Minus" and _has_block(twin):
            return _minus(twin)
        elif node.name == "ToMultiSet" and _has_block(twin):
            return _looked_up(twin)
        return twin

    def _block(self, node: Any) -> Any:
        span = node.kgmatch_span
        if span is None:
            raise KgmatchError(
                "this query was parsed before kgmatch's plugin was loaded; prepare it again"
            )
        if not self._services:
            operations = scan(span.query, self._prefixes, self._base, self._bound, RdflibConstants)
            self._services = {s.start: s for op in operations for s in op.services}
        service = self._services[span.start]

        def solutions(ctx: Any) -> Iterable[Solution]:
            return solutions_of(service, self._view.dataset(ctx.graph), ctx, self._view.origin)

        names = {*service.plan.terms, *service.plan.optional, *service.needs}
        return _table_node(solutions, set(map(Variable, names)), has_block=True)

    def _bind_function(self, call: Any) -> None:
        function, context = function_named(str(call.iri)), self._context
        arguments = dict.get(call, "expr") or []
        strings = [str(a) if isinstance(a, Literal) and not a.datatype else None for a in arguments]
        function.check_call(context, strings)

        def evaluate(expression: Any, bindings: Any) -> Literal:
            terms = expression.expr or []
            for term in terms:
                if isinstance(term, SPARQLError):
                    raise term
            return _literal(function.evaluate(context, terms))

        call._evalfn = MethodType(evaluate, call)


def _twin(node: Any, children: dict[str, Any]) -> Any:
    twin = type(node)(node.name)
    twin.update(children)
    # An attribute is read as it is, while an item of an expression is evaluated first.
    vars(twin).update({key: children.get(key, value) for key, value in vars(node).items()})
    if isinstance(node, Expr) and node._evalfn:
        twin._evalfn = MethodType(node._evalfn.__func__, twin)
    return twin


def _with_own_text(service: Any) -> Any:
    """rdflib gives someone else's SERVICE the text of the query's first, which may be ours."""
    span = service.kgmatch_span
    text = span.query[span.start : span.end] if span else service.service_string
    return _twin(service, {**children_of(service), "service_string": text})


def _has_block(part: Any) -> bool:
    return any(node.name == NODE and node.has_block for node in nodes_of(part))


def _join_by_lookup(join: Any) -> None:
    if any(node.name == "ServiceGraphPattern" for node in nodes_of(join.p2)):
        return  # It is for rdflib to decide what a remote service is sent.
    if not _takes_bindings(join.p2):
        join["p2"] = _looked_up(join.p2)
    join["lazy"] = True


def _takes_bindings(part: Any) -> bool:
    """Whether evaluating it under a row's bindings is quick, and the same as joining with it."""
    if part.name in ("Join", "Union"):
        return _takes_bindings(part.p1) and _takes_bindings(part.p2)
    if part.name == "Graph" and not isinstance(part.term, Variable):
        return _takes_bindings(part.p)
    return part.name == "BGP" or (part.name == NODE and bool(part.is_table))


def _looked_up(part: Any) -> Any:
    def solutions(ctx: Any) -> Iterable[Solution]:
        return (row._d for row in evalPart(_without_bindings(ctx), part))

    return _table_node(solutions, None, _has_block(part))


def _minus(minus: Any) -> Any:
    right = _per_graph(lambda ctx: (row._d for row in evalPart(_without_bindings(ctx), minus.p2)))

    def run(ctx: Any) -> Iterator[Any]:
        table = right(ctx)
        for row in evalPart(ctx, minus.p1):
            if next(table.compatible(row._d, overlapping=True), None) is None:
                yield row

    return _node(run, _vars=minus.p1._vars, has_block=True)


def _table_node(
    solutions: Callable[[Any], Iterable[Solution]], variables: set[Any] | None, has_block: bool
) -> Any:
    table_for = _per_graph(solutions)

    def run(ctx: Any) -> Iterator[Any]:
        table, given, graph = table_for(ctx), dict(ctx.bindings), ctx.graph
        is_free = not given or (variables is not None and variables.isdisjoint(given))
        for solution in table if is_free else table.compatible(given):
            # GRAPH resets the graph in the context of each row that leaves it.
            own = ctx if ctx._dataset is None else _with_graph(ctx, graph)
            row = FrozenBindings(own, given)
            row._d.update(zip(solution, map(value_of, solution.values()), strict=True))
            yield row

    return _node(run, _vars=variables, has_block=has_block, is_table=True)


def _per_graph(solutions: Callable[[Any], Iterable[Solution]]) -> Callable[[Any], Table]:
    tables: dict[Any, Table] = {}

    def table_for(ctx: Any) -> Table:
        key = type(ctx.graph), id(ctx.graph.store), ctx.graph.identifier
        if key not in tables:
            tables[key] = Table(solutions(ctx), value_of)
        return tables[key]

    return table_for


def _node(run: Callable[[Any], Iterator[Any]], **attributes: Any) -> Any:
    node = CompValue(NODE)
    vars(node).update(run=run, **attributes)
    return node


def _with_graph(ctx: Any, graph: Any) -> Any:
    twin = object.__new__(type(ctx))
    vars(twin).update(vars(ctx), graph=graph)
    return twin


def _without_bindings(ctx: Any) -> Any:
    """Only the initial bindings stay. `ctx.clean()` keeps them all."""
    twin = _with_graph(ctx, ctx.graph)
    twin.bindings = Bindings(d=ctx.initBindings or {})
    return twin
