"""The patterns that the matching experiments ask: the known ones, or fresh random ones."""

import json
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import kgmatch
from benchmarks import data
from benchmarks.runner.experiment import BenchmarkError
from kgmatch.graph._adjacency import Triples, triples_of

SIZES = (4, 6, 8, 10)
"""Edges in a pattern, as in the HybridMatch paper."""

_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
_ATTEMPTS = 10_000


class Edge(NamedTuple):
    """Two variables' names around a predicate's N-Triples text."""

    source: str
    predicate: str
    target: str


@dataclass(frozen=True)
class Query:
    name: str
    edges: tuple[Edge, ...]
    variables: tuple[str, ...]
    """With n keys, the first n are the keys."""
    answers: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)
    """What is known, by the number of keys."""
    classes: tuple[tuple[str, str], ...] = ()
    """Variables, each with the N-Triples text of a class that it must have."""

    @property
    def text(self) -> str:
        triples = [f"?{edge.source} {edge.predicate} ?{edge.target}" for edge in self.edges]
        return " . ".join([*triples, *(f"?{name} a {kind}" for name, kind in self.classes)])

    def distinct_pairs(self, n_keys: int) -> list[tuple[str, str]]:
        """A key differs from every other variable."""
        keys = enumerate(self.variables[:n_keys])
        return [(key, other) for index, key in keys for other in self.variables[index + 1 :]]

    def equals_a_join(self, n_keys: int) -> bool:
        """Whether the other variables form no cycle, so that GROUP BY gives the same answer."""
        part = {name: name for name in self.variables[n_keys:]}
        for source, _, target in self.edges:
            if source != target and source in part and target in part:
                if part[source] == part[target]:
                    return False
                merged, into = part[source], part[target]
                part = {name: into if old == merged else old for name, old in part.items()}
        return True


def workload(data_name: str, seed: int | None, per_size: int) -> list[Query]:
    """Fresh patterns if there is a seed, else those whose answers are known."""
    if seed is not None:
        return random_queries(data.graph(data_name), seed, per_size)
    lines = data.shared(f"cases/{data_name}.jsonl").read_text(encoding="utf-8").splitlines()
    known = [_known_query(json.loads(line)) for line in lines]
    return [query for query in known if int(query.name.partition("-")[2]) < per_size]


def _known_query(case: Mapping[str, Any]) -> Query:
    triples = (triple.split() for triple in case["pattern"].split(" . "))
    edges = tuple(Edge(source[1:], predicate, target[1:]) for source, predicate, target in triples)
    answers = {answer["keys"]: answer for answer in case["answers"]}
    return Query(case["id"], edges, tuple(case["key_order"]), answers)


def random_queries(graph: kgmatch.Graph, seed: int, per_size: int) -> list[Query]:
    """The paper's generator: connected edges of the data, with every node made a variable."""
    triples = triples_of(graph._storage.union)
    return _draw(graph, lambda _chance: triples, seed, per_size, keep_classes=False)


def random_queries_in_graphs(graph: kgmatch.Graph, seed: int, per_size: int) -> list[Query]:
    """Each from one random named graph. Classes stay constants, as labels of their nodes."""
    names, starts, triples = graph._storage.graphs

    def one_graph(chance: random.Random) -> Triples:
        index = chance.randrange(len(names))
        return Triples(*(column[starts[index] : starts[index + 1]] for column in triples))

    return _draw(graph, one_graph, seed, per_size, keep_classes=True)


def _draw(
    graph: kgmatch.Graph,
    source: Callable[[random.Random], Triples],
    seed: int,
    per_size: int,
    *,
    keep_classes: bool,
) -> list[Query]:
    terms = graph._storage.terms
    label = terms.find(_TYPE) if keep_classes else -1
    queries = []
    for name, size in ((f"{size}-{index}", size) for size in SIZES for index in range(per_size)):
        chance = random.Random(f"{seed}/{name}")  # So `per_size` changes no pattern.
        attempts = (list(_connected(source(chance), size, label, chance)) for _ in range(_ATTEMPTS))
        found = next((rows for rows in attempts if len(rows) == size), None)
        if found is None:
            raise BenchmarkError(f"found no {size} connected edges to make a pattern of")
        queries.append(_as_query(name, found, label, terms.text_of, chance))
    return queries


def _connected(
    triples: Triples, size: int, label: int, chance: random.Random
) -> Iterator[tuple[int, int, int]]:
    """From a random edge, add a random unused edge of a random node reached so far."""
    subjects, predicates, objects = triples
    unused: dict[int, list[int]] = {}
    used: set[int] = set()
    row = chance.randrange(len(subjects)) if len(subjects) else None
    while row is not None and len(used) < size:
        used.add(row)
        subject, predicate, target = int(subjects[row]), int(predicates[row]), int(objects[row])
        yield subject, predicate, target
        for node in (subject,) if predicate == label else (subject, target):
            if node not in unused:
                unused[node] = np.flatnonzero((subjects == node) | (objects == node)).tolist()
        unused = {node: [one for one in rows if one not in used] for node, rows in unused.items()}
        open_nodes = [rows for rows in unused.values() if rows]
        row = chance.choice(chance.choice(open_nodes)) if open_nodes else None


def _as_query(
    name: str,
    rows: Sequence[tuple[int, int, int]],
    label: int,
    text_of: Callable[[int], str],
    chance: random.Random,
) -> Query:
    names: dict[int, str] = {}

    def variable(node: int) -> str:
        return names.setdefault(node, f"v{len(names)}")

    edges = tuple(Edge(variable(s), text_of(p), variable(o)) for s, p, o in rows if p != label)
    classes = tuple((variable(s), text_of(o)) for s, p, o in rows if p == label)
    return Query(name, edges, tuple(chance.sample([*names.values()], len(names))), {}, classes)
