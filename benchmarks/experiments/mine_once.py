"""Mine one file with one contender, from the path to Python objects.

As a program it imports nothing else, and prints the number of patterns and its peak memory as JSON.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.experiments.load_once import peak_bytes

THREADS = 2


def molecules_with_kgmatch(path: str, min_support: int) -> list[Any]:
    from kgmatch_adapters import graphsets

    return _decoded(graphsets.load(path), min_support=min_support, directed=False)


def molecules_with_fast_gspan(path: str, min_support: int) -> Any:
    from fast_gspan import FastgSpan

    return FastgSpan(min_support=min_support, num_threads=THREADS).run_from_file(path)


def rdf_with_kgmatch(path: str, graph_per_file: bool, options: dict[str, Any]) -> list[Any]:
    import kgmatch

    return _decoded(kgmatch.load(path, graph_per_file=graph_per_file), **options)


def _decoded(graph: Any, **options: Any) -> list[Any]:
    """Patterns are lazy, so this reads all that fast-gspan gives of each."""
    import kgmatch

    patterns = kgmatch.mine(graph, threads=THREADS, **options)
    return [(p.labels, p.edges, p.graphs, p.support, p.pattern) for p in patterns]


def in_a_new_process(miner: Callable[..., Any], *arguments: object) -> Any:
    call = json.dumps([miner.__name__, *arguments])
    command, root = [sys.executable, "-m", __name__, call], Path(__file__).parents[2]
    return json.loads(subprocess.run(command, cwd=root, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    name, *given = json.loads(sys.argv[1])
    n_patterns = len(globals()[name](*given))
    print(json.dumps({"patterns": n_patterns, "peak_mb": peak_bytes() / 1e6}))
