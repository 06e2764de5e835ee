"""The experiment that the spectral mining paper leaves open: its method against plain gSpan."""

import hashlib
import random
from collections.abc import Iterator
from functools import partial
from typing import Any

import kgmatch
from benchmarks import data, labelled
from benchmarks.experiments.mine_once import THREADS
from benchmarks.labelled import Labelled
from benchmarks.runner.case import Case, Trial
from benchmarks.runner.measure import Measurement
from benchmarks.runner.results import Results
from benchmarks.runner.summary import duration, mean_ratio, number, ratios, table, timed
from kgmatch_adapters import graphsets

_METHODS = ("spectral", "gspan", "auto")
_LABELS = 4


def cases(collections: dict[str, dict[str, Any]]) -> Iterator[Case]:
    """A collection has `min_support`, a list of `min_nodes`, and the arguments of `_graphs`."""
    for group, described in collections.items():
        source = {key: value for key, value in described.items() if not key.startswith("min_")}
        source["planted"] = tuple(source.get("planted", ()))
        for min_nodes in described["min_nodes"]:
            trial = partial(_trial, source, described["min_support"], min_nodes)
            contenders = {method: partial(trial, method) for method in _METHODS}
            yield Case(str(min_nodes), contenders, group=group, x=min_nodes)


def _trial(source: dict[str, Any], min_support: int, min_nodes: int, method: str) -> Trial:
    _warm_up()
    graph = _graphs(**source)
    mine = partial(kgmatch.mine, graph, min_support, directed=False, threads=THREADS)
    return Trial(lambda: list(mine(min_nodes=min_nodes, method=method)), answer=_digest)


def _digest(patterns: list[kgmatch.FrequentPattern]) -> list[object]:
    rows = sorted((found.pattern, found.support) for found in patterns)
    return [len(rows), hashlib.sha256(repr(rows).encode()).hexdigest()[:16]]


@data.held
def _warm_up() -> None:
    graph = _graphs(nodes=8, planted=(6, 6), members=2)
    list(kgmatch.mine(graph, 2, min_nodes=6, method="spectral", directed=False))


@data.held
def _graphs(
    nodes: int = 0, planted: tuple[int, ...] = (), members: int = 0, molecules: str = ""
) -> kgmatch.Graph:
    """A family of graphs round each planted tree; or molecules, all or those of so many nodes."""
    if molecules == "aids-40k":
        return labelled.loaded([m for m in labelled.molecules(molecules) if len(m.labels) == nodes])
    if molecules:
        return graphsets.load(data.shared(f"data/molecules/{molecules}"))
    chance = random.Random(0)
    cores = [_grown(chance, Labelled(["L0"], []), size) for size in planted]
    return labelled.loaded([_grown(chance, core, nodes) for core in cores for _ in range(members)])


def _grown(chance: random.Random, tree: Labelled, n_nodes: int) -> Labelled:
    """Trees are the best case for the test, whose intervals widen with each further edge."""
    new = range(len(tree.labels), n_nodes)
    return Labelled(
        [*tree.labels, *(f"L{chance.randrange(_LABELS)}" for _ in new)],
        [*tree.edges, *((chance.randrange(node), node) for node in new)],
    )


def summary(results: Results) -> str:
    rows = []
    for group, records in results.groups().items():
        for record in records:
            runs = [timed([record], method) for method in _METHODS]
            counts = [one.answer[0] for found in runs for one in found if one.answer]
            times = [_time_of(found[0]) if found else "" for found in runs]
            ratio = mean_ratio(ratios([record], "spectral", "gspan", stopped=False))
            first = group if record is records[0] else ""
            rows.append([first, record.name, number(counts[0]) if counts else "", *times, ratio])
    return table(["", "min_nodes", "Patterns", *_METHODS, "gspan over spectral"], rows)


def _time_of(run: Measurement) -> str:
    return ("over " if run.status == "stopped" else "") + duration(run.seconds)
