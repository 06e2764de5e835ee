"""How the time to mine grows with the number of molecules, at a fixed share of them."""

import random
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import kgmatch
from benchmarks import labelled
from benchmarks.experiments.mine_once import THREADS
from benchmarks.runner import plots
from benchmarks.runner.case import Case, Trial, WrongAnswerError
from benchmarks.runner.results import Results
from benchmarks.runner.summary import duration, number, table, timed

_CHECK_EVERY = 5000


class _Tally(NamedTuple):
    patterns: int
    occurrences: int
    """The sum of the supports."""
    sample: list[kgmatch.FrequentPattern]


def cases(molecules: str, sizes: list[int], share: float) -> Iterator[Case]:
    for size in sizes:
        yield Case(str(size), {"kgmatch": partial(_trial, molecules, size, share)}, x=size)


def _trial(molecules: str, size: int, share: float) -> Trial:
    graph = labelled.loaded(random.Random(0).sample(labelled.molecules(molecules), size))
    _mine(labelled.loaded(labelled.molecules("generated-20")), 1.0)

    def checked(tally: _Tally) -> int:
        for found in tally.sample:
            if tuple(kgmatch.containing(graph, found.pattern)) != found.graphs:
                raise WrongAnswerError(f"containing gives other graphs for {found}")
        return tally.patterns

    return Trial(
        partial(_mine, graph, share),
        answer=checked,
        figures=lambda tally: {"occurrences": tally.occurrences},
    )


def _mine(graph: kgmatch.Graph, share: float) -> _Tally:
    patterns, occurrences, sample = 0, 0, []
    for found in kgmatch.mine(graph, share, directed=False, threads=THREADS):
        if patterns % _CHECK_EVERY == 0:
            sample.append(found)
        patterns, occurrences = patterns + 1, occurrences + found.support
    return _Tally(patterns, occurrences, sample)


def summary(results: Results) -> str:
    rows = []
    for record in results.records:
        for one in timed([record], "kgmatch"):
            size = int(record.name)
            rows.append([f"{size:,}", "", "stopped", "", ""])
            if one.status == "finished":
                each = one.seconds / size * 1e3, one.seconds / one.figures["occurrences"] * 1e9
                rows[-1][1:] = f"{one.answer:,}", duration(one.seconds), *map(number, each)
    return table(["Molecules", "Patterns", "Time", "ms a molecule", "ns a unit of support"], rows)


def plot(results: Results, figure: plots.Figure) -> None:
    [axes] = plots.panels(figure, 1)
    points = {int(r.name): one.seconds for r in results.records for one in timed([r], "kgmatch")}
    axes.plot(list(points), list(points.values()), label="kgmatch", **plots.style(0))
    if points:
        line = {"color": "gray", "linestyle": ":", "label": "in proportion\nto the smallest"}
        axes.plot([0, max(points)], [0, points[min(points)] * max(points) / min(points)], **line)
    axes.xaxis.set_major_formatter(lambda x, _position: plots.short_number(x))
    axes.set(xlabel=results.x_label, ylabel="seconds", xlim=(0, None), ylim=(0, None))
    plots.legend(figure)
