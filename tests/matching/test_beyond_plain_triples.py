import pytest

import kgmatch
from tests.matching import brute_force
from tests.matching.generated import (
    PREFIX,
    enriched,
    examples,
    found,
    load,
    random_keys,
    random_optional,
    short,
    text_of,
)

pytestmark = pytest.mark.kernels


def random_narrowing(random, data, pattern):
    """A FILTER or VALUES on some variables: the text, and the terms that each allows."""
    terms = sorted({term for triple in data for term in triple} | {":absent"})
    text, allowed = "", {}
    for variable in brute_force.variables_of(pattern):
        if variable[0] == "?" and random.random() < 0.15:
            allowed[variable] = set(random.sample(terms, len(terms) * 2 // 3))
            listed = sorted(allowed[variable])
            text += random.choice(
                [
                    f"VALUES {variable} {{ {' '.join(listed)} }}\n",
                    f"FILTER({variable} IN ({', '.join(listed)}))\n",
                ]
            )
    return text, allowed


@pytest.mark.parametrize("exclusive", [True, False])
def test_hybrid_and_dual_with_every_construct(conditions, exclusive):
    n_matched = 0
    for random, data, graph, plain in examples(f"{conditions} {exclusive}", 70, most_variables=4):
        pattern = enriched(random, data, plain)
        keys = random_keys(random, pattern, most=2) if random.random() < 0.85 else []
        more, allowed = random_narrowing(random, data, pattern)
        nodes = [v for v in brute_force.variables_of(plain) if v[0] == "?"]
        node_keys, sets = [v for v in nodes if v in keys], [v for v in nodes if v not in keys]
        names = random.choice(["", "a", "ab"])
        optionals = [random_optional(random, data, name, node_keys, sets) for name in names]
        more += "".join(
            f"OPTIONAL {{ {text_of(part).removeprefix(PREFIX)} }}" for part in optionals
        )
        expected = brute_force.as_multiset(
            brute_force.hybrid(data, pattern, keys, exclusive, optionals, allowed)
        )
        actual = found(graph, pattern, keys, more, exclusive=exclusive, threads=2)
        assert actual == expected, (data, text_of(pattern) + more, keys)
        n_matched += bool(expected)
    assert n_matched > 120


def test_paths_on_larger_graphs(conditions):
    for random, data, graph, plain in examples(conditions, 12, most_nodes=18, most_variables=4):
        pattern = enriched(random, data[::2], plain, paths=0.7, open_predicates=0)
        keys = random_keys(random, pattern, most=1)
        expected = brute_force.as_multiset(brute_force.hybrid(data, pattern, keys))
        assert found(graph, pattern, keys) == expected, (data, pattern, keys)


def test_paths_that_return_to_their_start():
    for random, data, _, _ in examples("loops", 40, most_nodes=10):
        sparse = data[: len(data) // 2]
        pattern = enriched(random, sparse, [("?x", None, "?x")], paths=1)
        expected = brute_force.as_multiset(brute_force.hybrid(sparse, pattern, []))
        assert found(load(sparse), pattern) == expected, (sparse, pattern)


@pytest.mark.parametrize("semantics", ["homomorphism", "isomorphism", "induced"])
def test_row_semantics(conditions, semantics):
    induced = semantics == "induced"
    for random, data, graph, plain in examples(semantics, 30, most_nodes=6, most_variables=3):
        pattern = enriched(random, data, plain, paths=0 if induced else 0.3, open_predicates=0.4)
        if semantics == "homomorphism":
            expected = brute_force.homomorphisms(data, pattern)
        else:
            expected = brute_force.isomorphisms(data, pattern, induced)
        actual = found(
            graph, pattern, semantics="isomorphism" if induced else semantics, induced=induced
        )
        assert actual == brute_force.as_multiset(expected), (data, pattern)


def test_a_filter_on_two_keys_tests_each_match(conditions):
    for _, data, graph, pattern in examples("two keys", 15):
        keys = [v for v in brute_force.variables_of(pattern) if v[0] == "?"][:2]
        if len(keys) == 2:
            matches = brute_force.hybrid(data, pattern, keys)
            expected = brute_force.as_multiset(m for m in matches if m[keys[0]] < m[keys[1]])
            more = f"FILTER(STR({keys[0]}) < STR({keys[1]}))"
            assert found(graph, pattern, keys, more) == expected, (data, pattern)
            assert found(graph, pattern, keys, more, limit=2).total() == min(2, expected.total())


def test_a_filter_in_an_optional_only_empties_its_sets():
    graph = load(":a :n 1 ; :tag :t . :b :n 2 ; :tag :u .")
    pattern = "?x :n ?i . ?y :n ?j OPTIONAL { ?x :tag ?tag FILTER(?i < ?j) }"
    matches = kgmatch.match(graph, pattern, ["x", "i", "j"])
    assert {short(m["x"]): len(m["tag"]) for m in matches} == {":a": 1, ":b": 0}
    assert matches.totals() == {"y": 2, "tag": 1}


def test_a_room_without_features_keeps_its_match():
    graph = load(":r1 a :Room ; :has :tv, :desk . :r2 a :Room ; :has :tv . :r3 a :Room .")
    matches = kgmatch.match(graph, "?room a :Room OPTIONAL { ?room :has ?feature }", ["room"])
    assert {short(m["room"]): len(m["feature"]) for m in matches} == {":r1": 2, ":r2": 1, ":r3": 0}


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("?a :p ?b FILTER(?a != ?b)", {"keys": ["a"]}, r"line 1.*make \?b a key"),
        ("?a :p ?b OPTIONAL { ?a :p ?c }", {"keys": ["c"]}, r"\?c is only in an OPTIONAL"),
        ("?a :p ?b OPTIONAL { ?a :p ?c . ?b :p ?c }", {}, r"\?a and \?b"),
        ("?a :p ?b OPTIONAL { ?a :p ?c }", {"semantics": "homomorphism"}, "OPTIONAL gives sets"),
        ("?a :p+ ?b", {"semantics": "isomorphism", "induced": True}, "property path"),
    ],
)
def test_what_has_no_meaning_is_refused_at_the_call(pattern, options, message):
    with pytest.raises(kgmatch.PatternError, match=message):
        kgmatch.match(load(":a :p :b ."), pattern, **options)
