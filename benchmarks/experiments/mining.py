"""All frequent fragments of a file of molecules, beside fast-gspan and its gBolt program."""

import hashlib
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import data, labelled
from benchmarks.experiments import mine_once
from benchmarks.runner import plots
from benchmarks.runner.case import Case, Trial, WrongAnswerError
from benchmarks.runner.results import Results, contenders_of
from benchmarks.runner.summary import duration, mean_ratio, ratios, table, timed
from kgmatch_adapters import graphsets

_Sizes = Iterable[tuple[int, int, Sequence[int]]]
"""By pattern: the numbers of its nodes and edges, and its graphs."""


def cases(questions: list[dict[str, Any]]) -> Iterator[Case]:
    """A question has `data`, `support` and, if that is published, the number of `patterns`."""
    for question in questions:
        name, support, known = question["data"], question["support"], question.get("patterns")
        trials = {"kgmatch": _kgmatch, "fast-gspan": _fast_gspan, "gBolt alone": _gbolt}
        yield Case(
            f"{name}, {support}",
            {who: partial(trial, name, support, known) for who, trial in trials.items()},
            group="in a running Python",
        )
        miners = {
            "kgmatch": mine_once.molecules_with_kgmatch,
            "fast-gspan": mine_once.molecules_with_fast_gspan,
        }
        yield Case(
            f"{name}, {support}",
            {who: partial(_new_process, miner, name, support) for who, miner in miners.items()},
            group="with start-up and imports",
            expected=known,
        )


def _kgmatch(name: str, support: int, known: int | None) -> Trial:
    path = _path_of(name)
    run = partial(mine_once.molecules_with_kgmatch, path, support)
    run()
    place = {graph: number for number, graph in enumerate(graphsets.load(path).names)}

    def sizes(rows: list[Any]) -> _Sizes:
        return ((len(row[0]), len(row[1]), [place[graph] for graph in row[2]]) for row in rows)

    return Trial(run, answer=lambda rows: _digest(sizes(rows), known))


def _fast_gspan(name: str, support: int, known: int | None) -> Trial:
    import fast_gspan  # noqa: F401  Importing is not timed.

    def sizes(frame: Any) -> _Sizes:
        return zip(frame.num_vert, map(len, frame.edges), frame.graph_ids, strict=True)

    run = partial(mine_once.molecules_with_fast_gspan, _path_of(name), support)
    return Trial(run, answer=lambda frame: _digest(sizes(frame), known))


def _gbolt(name: str, support: int, known: int | None) -> Trial:
    """It writes text files, as it does for fast-gspan. Reading them is not timed."""
    from fast_gspan import gbolt_wrapper

    path, output = _path_of(name), Path(_scratch().name) / f"{name}-{support}"
    share = (support + 0.5) / len(graphsets.load(path).names)  # It rounds down.
    command = [gbolt_wrapper._find_vendor_gbolt(), "-i", path, "-o", output, "-s", str(share), "-d"]
    environment = gbolt_wrapper._vendor_lib_env() | {"OMP_NUM_THREADS": str(mine_once.THREADS)}

    def sizes() -> _Sizes:
        for part in output.parent.glob(f"{output.name}.t*"):
            for found in gbolt_wrapper.GBoltWrapper._parse_gbolt_thread_output(part.read_text()):
                yield len(found["vertices"]), len(found["edges"]), found["graph_occurrences"]

    run = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
    return Trial(run, answer=lambda _ended: _digest(sizes(), known))


def _new_process(miner: Callable[..., Any], name: str, support: int) -> Trial:
    return Trial(
        partial(mine_once.in_a_new_process, miner, _path_of(name), support),
        answer=lambda report: report["patterns"],
    )


def _digest(sizes: _Sizes, known: int | None) -> list[object]:
    rows = sorted((n_nodes, n_edges, sorted(graphs)) for n_nodes, n_edges, graphs in sizes)
    if known not in (None, len(rows)):
        raise WrongAnswerError(f"{len(rows)} patterns, not {known}")
    return [len(rows), hashlib.sha256(repr(rows).encode()).hexdigest()[:16]]


@data.held
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


@data.held
def _path_of(name: str) -> str:
    """Of a file in gSpan's format."""
    if not name.startswith("generated-"):
        return os.fspath(data.shared(f"data/molecules/{name}").resolve())
    lines = []
    for number, (labels, edges) in enumerate(labelled.molecules(name)):
        lines.append(f"t # {number}")
        lines += [f"v {node} {label.removeprefix('L')}" for node, label in enumerate(labels)]
        lines += [f"e {one} {other} 0" for one, other in edges]
    path = Path(_scratch().name) / name
    path.write_text("\n".join(lines) + "\n")
    return os.fspath(path)


def summary(results: Results) -> str:
    rows = []
    for record in results.records:
        first = next(iter(record.measurements))
        for name in record.measurements:
            heading = [record.name, record.group] if name == first else ["", ""]
            ratio = mean_ratio(ratios([record], first, name)) if name != first else ""
            rows += [
                [*heading, name, duration(one.seconds), ratio] for one in timed([record], name)
            ]
    return table(["File, support", "", "Contender", "Time", "Ratio"], rows)


def plot(results: Results, figure: plots.Figure) -> None:
    groups = results.groups()
    panels = plots.panels(figure, len(groups))
    for axes, (group, records) in zip(panels, groups.items(), strict=True):
        plots.draw_bars(axes, records, contenders_of(records), lambda one: one.seconds)
        axes.set_title(group, fontsize=10)
        axes.set_xlabel(results.x_label)
        axes.tick_params(axis="x", labelsize=9)
    panels[0].set_ylabel("seconds")
    plots.legend(figure)
