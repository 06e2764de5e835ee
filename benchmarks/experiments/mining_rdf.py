"""Closed patterns of RDF collections, in a new process so that the peak memory is its own."""

import random
from collections.abc import Iterator
from functools import partial
from typing import Any

import kgmatch
from benchmarks import data
from benchmarks.experiments import mine_once
from benchmarks.runner import plots
from benchmarks.runner.case import Case, Trial, WrongAnswerError
from benchmarks.runner.results import Results, contenders_of
from benchmarks.runner.summary import duration, number, table, timed

_SAMPLE = 10


def cases(questions: dict[str, dict[str, Any]]) -> Iterator[Case]:
    """A question has `source`, maybe `graph_per_file`, and arguments of `mine`."""
    for name, question in questions.items():
        yield Case(name, {"kgmatch": partial(_trial, **question)})


def _trial(source: str, graph_per_file: bool = False, **options: Any) -> Trial:
    is_generated = source.startswith("generated-")
    path = data.path_of(source) if is_generated else data.shared(f"data/named-graphs/{source}")
    options |= {"closed": True}
    graph = kgmatch.load(path, graph_per_file=graph_per_file)
    patterns = list(kgmatch.mine(graph, **options))

    def checked(report: Any) -> int:
        for found in random.Random(0).sample(patterns, min(_SAMPLE, len(patterns))):
            if not set(found.graphs) <= set(kgmatch.containing(graph, found.pattern)):
                raise WrongAnswerError(f"containing misses a graph of {found}")
        if report["patterns"] != len(patterns):
            raise WrongAnswerError(f"{report['patterns']} patterns, and {len(patterns)} before")
        return len(patterns)

    arguments = str(path.resolve()), graph_per_file, options
    return Trial(
        partial(mine_once.in_a_new_process, mine_once.rdf_with_kgmatch, *arguments),
        answer=checked,
        figures=lambda report: {"peak_mb": report["peak_mb"], "graphs": len(graph.names)},
    )


def summary(results: Results) -> str:
    rows = [
        [
            record.name,
            *(number(value) for value in (one.figures["graphs"], one.answer)),
            duration(one.seconds),
            number(one.figures["peak_mb"]),
        ]
        if one.status == "finished"
        else [record.name, "", "", "stopped", ""]
        for record in results.records
        for one in timed([record], "kgmatch")
    ]
    return table(["", "Graphs", "Closed patterns", "Time", "Peak memory, MB"], rows)


def plot(results: Results, figure: plots.Figure) -> None:
    names, (time, memory) = contenders_of(results.records), plots.panels(figure, 2, share_y=False)
    plots.draw_bars(time, results.records, names, lambda one: one.seconds)
    plots.draw_bars(memory, results.records, names, lambda one: one.figures.get("peak_mb", 0))
    for axes, title in (time, "seconds, with start-up and loading"), (memory, "peak memory, MB"):
        axes.set_title(title, fontsize=10)
        labels = [record.name.replace(", ", "\n") for record in results.records]
        axes.set_xticks(range(len(labels)), labels, fontsize=9)
