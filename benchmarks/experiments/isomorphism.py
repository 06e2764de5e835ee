"""The first embeddings of each pattern, as rows of ids. Every row of every contender is checked."""

from collections.abc import Iterator

import kgmatch
from benchmarks import data, ours
from benchmarks.peers import sql, vf2
from benchmarks.queries import Query, workload
from benchmarks.runner.case import Case, Contender
from benchmarks.runner.results import Results
from benchmarks.runner.summary import ratio_table, with_the_faster

_SECONDS_TO_COUNT = 10


def cases(
    datasets: list[str], limit: int, seed: int | None = None, per_size: int = 10
) -> Iterator[Case]:
    for name in datasets:
        for query in workload(name, seed, per_size):
            yield Case(query.name, _contenders(name, query, limit), group=data.title(name))


def _contenders(name: str, query: Query, limit: int) -> dict[str, Contender]:
    return {
        "kgmatch": lambda: ours.embeddings(data.graph(name), query, limit),
        "DuckDB": lambda: sql.embeddings(data.graph(name), query, limit),
        "igraph": lambda: vf2.igraph_embeddings(
            data.graph(name), query, limit, few=_has_fewer(data.graph(name), query, limit)
        ),
        "rustworkx": lambda: vf2.rustworkx_embeddings(data.graph(name), query, limit),
    }


def _has_fewer(graph: kgmatch.Graph, query: Query, limit: int) -> bool:
    embeddings = kgmatch.match(
        graph, query.text, semantics="isomorphism", limit=limit, timeout=_SECONDS_TO_COUNT
    )
    try:
        return embeddings.count() < limit
    except kgmatch.TimeLimitError:
        return False


def summary(results: Results) -> str:
    return ratio_table(with_the_faster(results, "igraph", "rustworkx"))
