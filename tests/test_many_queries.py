"""As a server uses kgmatch: one graph, many threads, and queries without end."""

import gc
import io
import itertools
import random
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

import kgmatch

N_THREADS = 8


def collection():
    rng, lines = random.Random(0), ["PREFIX : <urn:x:>"]
    for graph in range(40):
        nodes = [f":n{number}" for number in rng.sample(range(60), 6)]
        edges = [f"{rng.choice(nodes)} :{rng.choice('pq')} {rng.choice(nodes)}" for _ in range(8)]
        types = [f"{node} a :{rng.choice('AB')}" for node in nodes]
        lines.append(f":g{graph} {{ {' . '.join(edges + types)} }}")
    return kgmatch.load(io.BytesIO("\n".join(lines).encode()), format="trig")


def matching(pattern, keys=(), **options):
    def ask(graph, number):
        found = kgmatch.match(graph, pattern.format(number, number % 60), keys, **options)
        return found.count(), [list(match.values()) for match in found]

    return ask


def containing(method):
    def ask(graph, number):
        pattern = f"?a :p ?v{number} . ?v{number} :{'pq'[number % 2]} ?c . ?c a :A"
        return list(kgmatch.containing(graph, pattern, method=method))

    return ask


def mining(graph, number):
    return [(p.pattern, p.graphs) for p in kgmatch.mine(graph, 15 + number % 5, max_edges=2)]


def searching(graph, number):
    shape = ("path", "tree")[number % 2]
    found = kgmatch.search(graph, shape, in_graph=graph.names[number % 40])
    return found.weight, found.triples


# Each takes a number, which changes its text: a cache without a bound would grow with that.
QUERIES = [
    matching("?a :p ?v{0} . ?v{0} :q ?c . ?c a :A", ["a"], limit=10),
    matching(":n{1} :p+ ?v{0} OPTIONAL {{ ?v{0} :q ?c }}"),
    matching("?a :p ?b . ?b :q ?a . ?b :p ?v{0}", semantics="isomorphism", limit=10),
    matching(':n{1} ?p ?b FILTER(STRENDS(STR(?b), "1"))'),
    *map(containing, ["auto", "scan", "spectral", "decomposition"]),
    mining,
    searching,
]


def answer(graph, number):
    return QUERIES[number % len(QUERIES)](graph, number // len(QUERIES))


@pytest.fixture(params=[lambda graph: graph, kgmatch.build_index], ids=["Graph", "Index"])
def new_graph(request):
    return lambda: request.param(collection())


@pytest.fixture
def quick_turns():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(interval)


def test_eight_threads_get_the_answers_of_one(new_graph, quick_turns):
    alone, shared = new_graph(), new_graph()  # The threads race for what is built on first use.
    expected = {number: answer(alone, number) for number in range(3 * len(QUERIES))}
    start = threading.Barrier(N_THREADS)

    def ask_all(seed):
        numbers = random.Random(seed).sample(list(expected), len(expected))
        start.wait()
        return {number: answer(shared, number) for number in numbers}

    with ThreadPoolExecutor(N_THREADS) as pool:
        assert list(pool.map(ask_all, range(N_THREADS))) == [expected] * N_THREADS
    assert all(expected.values())


def test_memory_does_not_grow_with_the_number_of_queries(new_graph):
    graph, n_queries = new_graph(), 10 * len(QUERIES)

    def held_after(start):
        for number in range(start, start + n_queries):
            answer(graph, number)
        gc.collect()
        # Python's cache of attribute names takes thousands of queries to fill up.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        return tracemalloc.get_traced_memory()[0]

    held_after(0)  # Tracing would make compiling very slow.
    tracemalloc.start()
    try:
        held = [held_after(turn * n_queries) for turn in range(1, 6)]
    finally:
        tracemalloc.stop()
    # One parsed pattern that is kept takes a kilobyte or more. A leak shows in every turn, unlike
    # a table that is resized once.
    assert min(after - before for before, after in itertools.pairwise(held)) < 100 * n_queries
