"""Building, saving and opening an index, against Oxigraph's bulk load of the same quads."""

import gzip
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path

import pyoxigraph

import kgmatch
from benchmarks import data, labelled
from benchmarks.peers.molecules import nquads
from benchmarks.runner import plots
from benchmarks.runner.case import Case, Trial
from benchmarks.runner.measure import Timing, measure
from benchmarks.runner.results import Results
from kgmatch_adapters import graphsets


def cases(dataset: str, sizes: Sequence[int]) -> Iterator[Case]:
    for size in sizes:
        files = partial(_files, dataset, size)
        contenders = {
            "build the index": partial(_building, files),
            "Oxigraph bulk load": partial(_opening, files, "nq", _bulk_load),
            "load N-Quads": partial(_opening, files, "nq", kgmatch.load),
            "load GFU": partial(_opening, files, "gfu.gz", graphsets.load),
            "open the saved index": partial(_opening, files, "kgm", kgmatch.load_index),
        }
        yield Case(str(size), contenders, x=size)


def plot(results: Results, figure: plots.Figure) -> None:
    """Both axes are logarithmic, so that linear growth is a straight line."""
    plots.plot(results, figure)
    axes, sizes = figure.axes[0], [record.x or 0 for record in results.records]
    axes.set_xscale("log")
    axes.set_xticks([], minor=True)
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])


def _building(files: Callable[[], Path]) -> Trial:
    """The graph is loaded untimed, but its memory counts. The index is saved for a later trial."""
    folder = files()
    graph = cache(lambda: graphsets.load(folder / "graphs.gfu.gz"))

    def saved(index: kgmatch.Index) -> int:
        kgmatch.save(index, folder / "graphs.kgm")
        return len(index)

    return Trial(lambda: kgmatch.build_index(graph()), graph, saved, lambda _: _peak())


def _opening(files: Callable[[], Path], suffix: str, load: Callable[[Path], object]) -> Trial:
    path = files() / f"graphs.{suffix}"

    def prepare() -> None:
        if not path.exists():  # The trial that builds was not selected.
            kgmatch.save(kgmatch.build_index(path.with_suffix(".nq")), path)

    def figures(_: object) -> dict[str, float]:
        return {**_peak(), "file MB": path.stat().st_size / 1e6}

    return Trial(partial(load, path), prepare, len, figures)


def _bulk_load(path: Path) -> pyoxigraph.Store:
    store = pyoxigraph.Store()
    store.bulk_load(path=path)
    return store


def _peak() -> dict[str, float]:
    unit = 1 if sys.platform == "darwin" else 1024
    return {"peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6}


@data.held
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """Also compiles every kernel, so that no child has to."""
    scratch = tempfile.TemporaryDirectory()
    graphs, folder = labelled.molecules("generated-50"), Path(scratch.name)
    (folder / "small.nq").write_text("".join(nquads(graphs)))
    kgmatch.load(folder / "small.nq")
    kgmatch.save(kgmatch.build_index(labelled.loaded(graphs)), folder / "small.kgm")
    kgmatch.load_index(folder / "small.kgm")
    return scratch


@data.held
def _files(dataset: str, size: int) -> Path:
    folder = Path(_scratch().name) / str(size)
    folder.mkdir()

    def write() -> None:
        graphs = labelled.molecules(dataset)
        spread = [graphs[number * len(graphs) // size] for number in range(size)]
        (folder / "graphs.gfu.gz").write_bytes(gzip.compress(labelled.as_gfu(spread), 1))
        with (folder / "graphs.nq").open("w") as file:
            file.writelines(nquads(spread))

    # In a child, whose memory the measured children then do not inherit.
    written = measure(Trial(write), Timing(time_limit=600, repeats=1))
    if written.status != "finished":
        raise RuntimeError(written.note)
    return folder
