"""What `accelerate` costs where it gains little.

A shared machine drifts by more than that between one contender's process and the next. So here the
three take turns in one process.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any
from unittest import mock

import rdflib
from rdflib.plugins.sparql import CUSTOM_EVALS

import kgmatch
from benchmarks.experiments.accelerate import (
    EDITED,
    STOCK,
    WARM,
    ask,
    graph_of,
    load_kernels,
    queries_for,
)
from benchmarks.runner import plots
from benchmarks.runner.case import Case, Trial, WrongAnswerError
from benchmarks.runner.results import Record, Results
from benchmarks.runner.summary import duration, number, table, timed

_LEAST_TURNS = 3


def cases(
    data_sets: Sequence[str],
    names: Sequence[str],
    seconds: float,
    queries: Mapping[str, str] | None = None,
) -> Iterator[Case]:
    for data_set in data_sets:
        for name, text, expected in queries_for(data_set, queries):
            if name in names:
                contenders = {WARM: partial(_in_turns, data_set, text, seconds)}
                yield Case(name, contenders, group=data_set, expected=expected)


def _in_turns(data_set: str, text: str, seconds: float) -> Trial:
    load_kernels()
    graph = graph_of(data_set)
    triple = next(graph.triples((None, rdflib.RDF.type, None)))

    def run() -> tuple[set[Any], dict[str, float]]:
        times: dict[str, list[float]] = {EDITED: [], "seconds": [], STOCK: []}
        answers, end = set(), time.perf_counter() + seconds
        while time.perf_counter() < end or len(times[STOCK]) < _LEAST_TURNS:
            graph.add(triple)
            for name, runs in times.items():
                with mock.patch.dict(CUSTOM_EVALS, clear=name == STOCK):
                    started = time.perf_counter()
                    answers.add(ask(graph, text))
                    runs.append(time.perf_counter() - started)
        return answers, {name: min(runs) for name, runs in times.items()}

    def answer(result: tuple[set[Any], object]) -> Any:
        if len(result[0]) > 1:
            raise WrongAnswerError(f"the answers differ: {result[0]}")
        return result[0].pop()

    return Trial(run, lambda: kgmatch.accelerate(graph), answer, lambda result: result[1])


def _times(record: Record) -> list[float]:
    return [
        seconds
        for one in timed([record], WARM)
        if one.figures
        for seconds in (one.seconds, one.figures[EDITED], one.figures[STOCK])
    ]


def summary(results: Results) -> str:
    rows = [
        [r.group, r.name, *map(duration, times), *(number(times[2] / own) for own in times[:2])]
        for r in results.records
        if (times := _times(r))
    ]
    return table(["", "Query", WARM, EDITED, STOCK, "Ratio", "Ratio after an edit"], rows)


def plot(results: Results, figure: plots.Figure) -> None:
    groups = results.groups()
    for axes, (group, records) in zip(
        plots.panels(figure, len(groups)), groups.items(), strict=True
    ):
        found = {record.name: times for record in records if (times := _times(record))}
        for index, name in enumerate((WARM, EDITED)):
            shares = [times[index] / times[2] for times in found.values()]
            axes.plot(list(found), shares, label=name, linestyle="", **plots.style(index))
        axes.axhline(1.2, color="gray", linestyle=":", linewidth=1, label="20% slower")
        axes.set(title=group, ylabel="time over that of rdflib alone")
    axes.set_ylim(bottom=0)
    plots.legend(figure)
