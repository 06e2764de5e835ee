"""How the time to mine grows with the number of molecules, at a fixed share of them."""

import random
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import kgmatch
from benchmarks import labelled
from benchmarks.experiments.mine_once import THREADS
from benchmarks.runner import plots
from benchmarks.runner.case import Case, Trial, WrongAnswerError
from benchmarks.runner.results import Results
from benchmarks.runner.summary import duration, number, table, timed

_CHECK_EVERY = 2000


class _Tally(NamedTuple):
    patterns: int
    occurrences: int
    """The sum of the supports."""
    sample: list[kgmatch.FrequentPattern]


def cases(molecules: str, share: float, series: list[dict[str, Any]]) -> Iterator[Case]:
    """A series has `sizes`, and may have `max_edges`."""
    for one in series:
        most = one.get("max_edges")
        group = f"up to {most} edges" if most else "any size"
        for size in one["sizes"]:
            trial = partial(_trial, molecules, size, share, most)
            yield Case(str(size), {"kgmatch": trial}, group=group, x=size)


def _trial(molecules: str, size: int, share: float, max_edges: int | None) -> Trial:
    graph = labelled.loaded(random.Random(0).sample(labelled.molecules(molecules), size))
    _mine(labelled.loaded(labelled.molecules("generated-20")), 1.0, 1)

    def checked(tally: _Tally) -> int:
        for found in tally.sample:
            if tuple(kgmatch.containing(graph, found.pattern)) != found.graphs:
                raise WrongAnswerError(f"containing gives other graphs for {found}")
        return tally.patterns

    return Trial(
        partial(_mine, graph, share, max_edges),
        answer=checked,
        figures=lambda tally: {"occurrences": tally.occurrences},
    )


def _mine(graph: kgmatch.Graph, share: float, max_edges: int | None) -> _Tally:
    patterns, occurrences, sample = 0, 0, []
    for found in kgmatch.mine(graph, share, max_edges=max_edges, directed=False, threads=THREADS):
        if patterns % _CHECK_EVERY == 0:
            sample.append(found)
        patterns, occurrences = patterns + 1, occurrences + found.support
    return _Tally(patterns, occurrences, sample)


def summary(results: Results) -> str:
    rows = []
    for record in results.records:
        for one in timed([record], "kgmatch"):
            size = int(record.name)
            rows.append([record.group, f"{size:,}", "", "stopped", "", ""])
            if one.status == "finished":
                each = one.seconds / size * 1e3, one.seconds / one.figures["occurrences"] * 1e9
                rows[-1][2:] = f"{one.answer:,}", duration(one.seconds), *map(number, each)
    header = ["", "Molecules", "Patterns", "Time", "ms a molecule", "ns a unit of support"]
    return table(header, rows)


def plot(results: Results, figure: plots.Figure) -> None:
    groups = results.groups()
    panels = plots.panels(figure, len(groups), share_y=False)
    for axes, (group, records) in zip(panels, groups.items(), strict=True):
        points = {int(r.name): one.seconds for r in records for one in timed([r], "kgmatch")}
        axes.plot(list(points), list(points.values()), label="kgmatch", **plots.style(0))
        if points:
            ends = [0, max(points)], [0, points[min(points)] * max(points) / min(points)]
            axes.plot(*ends, color="gray", linestyle=":", label="in proportion\nto the smallest")
        axes.xaxis.set_major_formatter(lambda x, _position: plots.short_number(x))
        axes.set(xlabel=results.x_label, ylabel="seconds", xlim=(0, None), ylim=(0, None))
        axes.set_title(group, fontsize=10)
    plots.legend(figure)
