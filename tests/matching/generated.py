"""Seeded graphs and patterns, and running kgmatch on them in the brute force's terms."""

import io
from collections import Counter
from random import Random

import kgmatch

PREFIX = "PREFIX : <urn:t:> "


def random_data(random, most_nodes=7):
    """A multigraph with a hub or two, parallel edges and self-loops."""
    nodes = [f":n{i}" for i in range(random.randint(2, most_nodes))]
    predicates = [":p", ":q", ":r"][: random.randint(1, 3)]
    n_edges = random.randint(len(nodes), 4 * len(nodes))
    data = {tuple(map(random.choice, (nodes, predicates, nodes))) for _ in range(n_edges)}
    for hub in random.sample(nodes, random.randint(0, 2)):
        predicate, inward = random.choice(predicates), random.random() < 0.5
        spokes = [node for node in nodes if random.random() < 0.85]
        data |= {(n, predicate, hub) if inward else (hub, predicate, n) for n in spokes}
    data = sorted(data)
    random.shuffle(data)
    return data


def random_pattern(random, data, most_variables=5, constants=0.08, blanks=0.08):
    """Mostly a tree, with some more triples that close cycles and some that start new parts."""
    count = random.randint(1, most_variables)
    variables = [f"_:b{i}" if random.random() < blanks else f"?v{i}" for i in range(count)]
    pairs = [(v, random.choice(variables[:i])) for i, v in enumerate(variables) if i]
    pairs = [pair for pair in pairs if random.random() < 0.88]
    pairs += [random.choices(variables, k=2) for _ in range(random.choice([0, 0, 1, 1, 2]))]
    pattern = []
    for pair in pairs or [(variables[0], variables[-1])]:
        a, b = (random.choice(data)[0] if random.random() < constants else v for v in pair)
        predicate = random.choice(data)[1]
        pattern.append((a, predicate, b) if random.random() < 0.5 else (b, predicate, a))
    return pattern


def random_path(random, data, depth=2):
    operator = random.choice("/|^*+?+")
    parts = [
        random_path(random, data, depth - 1)
        if depth > 1 and random.random() < 0.4
        else random.choice([*data, (0, ":absent")])[1]
        for _ in range(random.randint(2, 3) if operator in "/|" else 1)
    ]
    return (operator, *parts)


def enriched(random, data, pattern, name="p", paths=0.3, open_predicates=0.2):
    """The pattern with some of its predicates replaced by paths and variables."""

    def predicate(number, plain):
        if random.random() < paths:
            return random_path(random, data)
        return f"?{name}{number}" if random.random() < open_predicates else plain

    return [(s, predicate(number, p), o) for number, (s, p, o) in enumerate(pattern)]


def random_optional(random, data, name, keys, outer_sets):
    """It may touch the keys and one set variable, and need not be connected."""
    outer = [*keys, *random.sample(outer_sets, min(1, len(outer_sets)))]
    renamed = {
        f"?v{i}": random.choice(outer) if outer and random.random() < 0.4 else f"?{name}{i}"
        for i in range(4)
    }
    pattern = random_pattern(random, data, most_variables=4, blanks=0)
    pattern = [(renamed.get(s, s), p, renamed.get(o, o)) for s, p, o in pattern]
    return enriched(random, data, pattern, f"{name}p", paths=0.15, open_predicates=0.1)


def random_keys(random, pattern, most=3):
    named = sorted({node for triple in pattern for node in triple if str(node)[0] == "?"})
    return random.sample(named, random.randint(min(1, len(named)), min(most, len(named))))


def path_text(path):
    if isinstance(path, str):
        return path
    inside = f"({path[0].join(map(path_text, path[1:]))})"
    return {"/": inside, "|": inside, "^": f"(^{inside})"}.get(path[0], f"({inside}{path[0]})")


def text_of(triples):
    return PREFIX + "".join(f"{s} {path_text(p)} {o} .\n" for s, p, o in triples)


def load(data):
    text = data if isinstance(data, str) else text_of(data)
    return kgmatch.load(io.BytesIO((PREFIX + text).encode()), format="ttl")


def short(term):
    return str(term).removeprefix("urn:t")


def in_order(matches):
    return [
        frozenset(
            (name, short(value) if isinstance(value, str) else frozenset(map(short, value)))
            for name, value in match.items()
        )
        for match in matches
    ]


def found(graph, pattern, keys=(), more="", **options):
    """The matches as `brute_force.as_multiset` gives them, checked against count and totals."""
    matches = kgmatch.match(graph, text_of(pattern) + more, keys, **options)
    listed = list(matches)
    sets = [name for name in matches.variables if name not in matches.keys]
    assert matches.count() == len(listed)
    assert matches.totals() == {name: sum(len(list(m[name])) for m in listed) for name in sets}
    return Counter(in_order(listed))


def examples(name, count, most_nodes=7, most_variables=5):
    for seed in range(count):
        random = Random(f"{name} {seed}")
        data = random_data(random, most_nodes)
        graph = load(data)
        for _ in range(4):
            yield random, data, graph, random_pattern(random, data, most_variables)
