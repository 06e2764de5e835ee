"""Where the set variables form no cycle, a match is a group of SPARQL's solutions."""

import itertools
from collections import defaultdict
from random import Random

import pyoxigraph
import pytest

from tests.matching import brute_force
from tests.matching.generated import (
    PREFIX,
    found,
    load,
    random_data,
    random_keys,
    random_pattern,
    text_of,
)

pytestmark = pytest.mark.kernels


def solutions(data, pattern, different=()):
    store = pyoxigraph.Store()
    store.load(text_of(data), pyoxigraph.RdfFormat.TURTLE)
    filters = " ".join(f"FILTER(!sameTerm({a}, {b}))" for a, b in different)
    triples = text_of(pattern).removeprefix(PREFIX)
    rows = store.query(f"{PREFIX} SELECT * {{ {triples} {filters} }}")
    variables = rows.variables
    return [{str(v): row[v].value.removeprefix("urn:t") for v in variables} for row in rows]


def has_cycle(pattern, sets):
    part = {variable: {variable} for variable in sets}
    for a, _, b in set(pattern):
        if a != b and a in sets and b in sets:
            if b in part[a]:
                return True
            joined = part[a] | part[b]
            part |= dict.fromkeys(joined, joined)
    return False


@pytest.mark.parametrize("exclusive", [True, False])
def test_hybrid_is_sparql_grouped_by_the_keys(exclusive):
    n_compared = 0
    for seed in range(200):
        random = Random(seed)
        data = random_data(random, 9)
        pattern = random_pattern(random, data, most_variables=4, blanks=0)
        keys = random_keys(random, pattern) if seed % 5 else []
        sets = [v for v in brute_force.variables_of(pattern) if v not in keys]
        if has_cycle(pattern, sets):
            continue
        different = [*itertools.combinations(keys, 2)]
        different += itertools.product(keys, sets) if exclusive else []
        groups = defaultdict(list)
        for row in solutions(data, pattern, different):
            groups[tuple(row[key] for key in keys)].append(row)
        expected = [
            rows[0] | {v: frozenset(row[v] for row in rows) for v in sets}
            for rows in groups.values()
        ]
        actual = found(load(data), pattern, keys, exclusive=exclusive)
        assert actual == brute_force.as_multiset(expected), seed
        n_compared += bool(expected)
    assert n_compared > 100


def test_homomorphism_is_sparql():
    for seed in range(150):
        random = Random(seed)
        data = random_data(random)
        pattern = random_pattern(random, data, most_variables=4, blanks=0.25)
        expected = brute_force.as_multiset(solutions(data, pattern))
        assert found(load(data), pattern, semantics="homomorphism") == expected, seed
