import pickle
from collections.abc import Mapping, Set
from concurrent.futures import ThreadPoolExecutor

import pyoxigraph
import pytest
import rdflib
from rdflib import Literal, Namespace

import kgmatch
from tests.matching.generated import PREFIX, load

pytestmark = pytest.mark.kernels

T = Namespace("urn:t:")


@pytest.fixture(scope="module")
def papers():
    return load(":p1 :by :ann, :bo . :p2 :by :ann, :cy . :p3 :by :di .")


def test_three_properties_of_ten_values_are_one_match():
    graph = load("".join(f":s :{p} '{p}{i}' ." for p in "abc" for i in range(10)))
    (match,) = kgmatch.match(graph, "?s :a ?a ; :b ?b ; :c ?c", ["s"])
    assert match == {"s": T.s} | {p: {Literal(f"{p}{i}") for i in range(10)} for p in "abc"}


def test_awkward_titles_stay_whole():
    (match,) = kgmatch.match(load(r':s :title "a; \"b\"\nc", "d" .'), "?s :title ?title", ["s"])
    assert match["title"] == {Literal('a; "b"\nc'), Literal("d")}


@pytest.mark.parametrize("pattern", ["?x :p ?y", "?x :p ?y ; :q ?y"])
@pytest.mark.parametrize("semantics", ["hybrid", "dual", "isomorphism", "homomorphism"])
def test_parallel_edges(pattern, semantics):
    assert kgmatch.match(load(":a :p :b ; :q :b ."), pattern, semantics=semantics).count() == 1


@pytest.mark.parametrize(("induced", "count"), [(False, 3), (True, 0)])
def test_a_path_in_a_triangle(induced, count):
    triangle = load(":a :p :b . :b :p :c . :c :p :a .")
    pattern = "?x :p ?y . ?y :p ?z"
    assert (
        kgmatch.match(triangle, pattern, semantics="isomorphism", induced=induced).count() == count
    )


def test_a_store_rewrites_the_patterns_literals_as_it_does_its_own():
    store = pyoxigraph.Store()
    store.update(f'{PREFIX} INSERT DATA {{ :s :n "5"^^<{rdflib.XSD.unsignedLong}> }}')
    (match,) = kgmatch.match(store, PREFIX + '?s :n "5"^^xsd:unsignedLong', ["s"])
    assert match["s"] == pyoxigraph.NamedNode(T.s)


def test_a_host_is_read_at_the_call():
    host = rdflib.Graph().add((T.a, T.p, T.b))
    host.bind("t", T)
    before = kgmatch.match(host, "?x t:p ?y", ["x"])
    host.add((T.b, T.p, T.c))
    assert (before.count(), kgmatch.match(host, "?x t:p ?y", ["x"]).count()) == (1, 2)


def test_exclusive_leaves_the_key_out_of_its_sets(papers):
    def coauthors(**options):
        matches = kgmatch.match(papers, "?paper :by ?a, ?b", ["a"], **options)
        return {match["a"]: match["b"] for match in matches}

    assert coauthors() == {T.ann: {T.bo, T.cy}, T.bo: {T.ann}, T.cy: {T.ann}}
    assert coauthors(exclusive=False)[T.di] == {T.di}


def test_a_match_is_a_mapping_of_terms_and_sets(papers):
    matches = kgmatch.match(papers, "?paper :by ?a, :bo, []", "?a")
    assert (matches.variables, matches.keys) == (("paper", "a"), ("a",))
    match = next(m for m in matches if m["a"] == T.ann)
    assert isinstance(match, Mapping)
    assert isinstance(match["paper"], Set)
    assert match["?a"] == match[rdflib.Variable("a")] == T.ann
    assert "other" not in match
    assert T.p1 in match["paper"]
    assert not any(term in match["paper"] for term in (T.p2, T.absent, "urn:t:p1", None, 3))
    assert match["paper"] | {T.p9} == {T.p1, T.p9}
    assert {match["paper"], frozenset([T.p1])} == {frozenset([T.p1])}
    assert pickle.loads(pickle.dumps(match)) == {"a": T.ann, "paper": {T.p1}}


def test_none_stands_for_no_keys(papers):
    assert kgmatch.match(papers, "?paper :by ?a", None).keys == ()


def test_pickling_a_graph_names_the_way_to_another_process(papers):
    for held in (papers, kgmatch.match(papers, "?paper :by ?a")):
        with pytest.raises(TypeError, match=r"kgmatch\.save"):
            pickle.dumps(held)


@pytest.mark.parametrize("pattern", ["?x :absent ?y", "?x :by :absent", "?x :ann ?y", "?x :by :p1"])
def test_a_constant_that_the_data_lacks_matches_nothing(papers, pattern):
    matches = kgmatch.match(papers, pattern + " . ?z :by ?w", ["z"])
    assert (list(matches), matches.count(), matches.totals()["w"]) == ([], 0, 0)
    assert not matches


@pytest.mark.parametrize(("pattern", "count"), [(":p1 :by :ann", 1), (":p1 :by :cy", 0)])
@pytest.mark.parametrize("semantics", ["hybrid", "isomorphism"])
def test_a_pattern_without_variables_is_a_question(papers, pattern, count, semantics):
    matches = kgmatch.match(papers, pattern, semantics=semantics)
    assert (list(matches), matches.count()) == ([{}] * count, count)


def test_prefixes_come_from_the_pattern_then_the_argument_then_the_data(papers):
    wrong = {"": "urn:other:"}
    assert kgmatch.match(papers, "?x :by ?y")
    assert not kgmatch.match(papers, "?x :by ?y", prefixes=wrong)
    assert kgmatch.match(papers, PREFIX + "?x :by ?y", prefixes=wrong)


def test_in_graph():
    quads = PREFIX + ":a :p :b . :g { :a :p :b . :b :p :c } :h { :c :p :d }"
    graph = kgmatch.load(pyoxigraph.parse(quads, pyoxigraph.RdfFormat.TRIG))

    def subjects(name):
        return sorted(m["x"] for m in kgmatch.match(graph, PREFIX + "?x :p ?y", "x", in_graph=name))

    assert subjects(None) == [T.a, T.b, T.c]
    assert subjects(T.g) == [T.a, T.b]
    assert subjects(kgmatch.DEFAULT_GRAPH) == [T.a]


def test_one_result_is_safe_in_many_threads(papers):
    matches = kgmatch.match(papers, "?paper :by ?a, ?b", ["a"])
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(list, [matches] * 64)) == [list(matches)] * 64


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"keys": ["autor"]},
            r"unknown key 'autor' \(did you mean 'author'\?\).*\?paper, \?author",
        ),
        ({"keys": 3}, "unknown key '3'"),
        ({"semantics": "isomorphic"}, "did you mean 'isomorphism'"),
        ({"semantics": "dual", "keys": ["author"]}, "has no keys"),
        ({"induced": True}, "induced needs isomorphism"),
        ({"exclusive": "no"}, "exclusive must be True or False"),
        ({"limit": -1}, "limit must be"),
        ({"limit": 1.5}, "limit must be"),
        ({"timeout": 0}, "timeout must be"),
        ({"timeout": float("nan")}, "timeout must be"),
        ({"threads": 0}, "threads must be"),
        ({"prefixes": ["ex"]}, "prefixes must"),
        ({"prefixes": {"ex": 3}}, "prefixes must"),
    ],
)
def test_bad_arguments_raise_at_the_call(papers, options, message):
    with pytest.raises(kgmatch.KgmatchError, match=message):
        kgmatch.match(papers, "?paper :by ?author", **options)
