"""`kgmatch search`."""

import csv
import io
import json

import pyoxigraph as ox
import pytest

from tests.cli.conftest import cli, turtle  # noqa: F401

RING = ":c :p :a {| :w 3 |} . :a :p :b {| :w 1 |} . :b :p :c {| :w 2.5 |} . :c :q :d {| :w 1 |} ."
GRAPHS = ":g { :a :p :b . :b :p :a } :h { :a :p :b } :i { :c :p :c }"


@pytest.fixture
def search(cli, turtle):  # noqa: F811
    def run(*arguments, data=RING):
        return cli("search", turtle(data, "data.trig"), *arguments)

    return run


def cells(outcome):
    return [line.split() for line in outcome.out.splitlines()[2:]]


def test_the_weight_and_the_triples_in_walking_order(search):
    outcome = search("-a", "cycle", "--edge-weight", ":w", "--through", ":b")
    assert cells(outcome) == [["6.5", ":b", ":p", ":c"], [":c", ":p", ":a"], [":a", ":p", ":b"]]
    assert (outcome.status, outcome.err) == (0, "3 triples, 3 nodes\n")


@pytest.mark.parametrize(
    ("flags", "weight"),
    [
        ("", 3),
        ("--optimize min", 0),
        ("--predicate :p", 2),
        ("--prefix x=urn:x: --predicate x:q", 1),
        ("--scope induced", 2),
        ("--scope spanning --optimize min --edge-weight :w", 4.5),
        ("--optimize min --through :a --through :d", 3),
        ("--optimize min --through :a --through :d --undirected", 2),
        ("--node-weight :size", 13),
    ],
)
def test_each_flag_takes_effect(search, flags, weight):
    outcome = search("-a", "path", "--format", "jsonl", *flags.split(), data=RING + ":d :size 10 .")
    assert {json.loads(line)["weight"] for line in outcome.out.splitlines()} == {weight}


def test_turtle_reads_back_as_the_same_triples(search):
    data = ':a :p <urn:x:odd(one).>, "two\\nlines \\u202e"@en, [ :p <<( :a :p :b )>> ] .'
    outcome = search("-a", "tree", "--predicate", ":p", "--format", "turtle", data=data)
    written = ox.Dataset(ox.parse(outcome.out, ox.RdfFormat.TURTLE))
    given = ox.Dataset(ox.parse("PREFIX : <urn:x:>" + data, ox.RdfFormat.TURTLE))
    for dataset in (written, given):
        dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    assert written == given


def test_each_graph_has_a_row_even_without_an_answer(search):
    outcome = search("-a", "cycle", "--each-graph", "--format", "csv", data=GRAPHS)
    rows = [(row["graph"][-1], row["weight"]) for row in csv.DictReader(io.StringIO(outcome.out))]
    assert rows == [("g", "2"), ("g", "2"), ("h", ""), ("i", "1")]
    outcome = search("-a", "cycle", "--each-graph", "--format", "turtle", data=GRAPHS)
    assert [q.graph_name.value[-1] for q in ox.parse(outcome.out, ox.RdfFormat.TRIG)] == [*"ggi"]
    assert cells(search("-a", "cycle", "--in-graph", ":i", data=GRAPHS)) == [
        ["1", ":c", ":p", ":c"]
    ]


def test_a_picture_has_every_node_edge_and_weight(search, tmp_path):
    search("-a", "cycle", "--edge-weight", ":w", "--draw", tmp_path / "ring.dot")
    dot = (tmp_path / "ring.dot").read_text()
    assert dot.count("->") == 3
    assert all(label in dot for label in ('":a"', '":b"', '":c"', " 2.5 ", ":p, weight 6.5"))


def test_no_subgraph_is_an_answer_with_hints(search, tmp_path):
    outcome = search("-a", "cycle", "--predicate", ":q", "--through", ":a")
    assert (outcome.status, cells(outcome)) == (0, [])
    assert outcome.err == "hint: :a has no edge in the graph searched\nno such subgraph\n"
    outcome = search("-a", "path", "--predicate", ":pp", "--draw", tmp_path / "none.dot")
    assert "the data has no predicate :pp" in outcome.err
    assert "none.dot was not written" in outcome.err


@pytest.mark.parametrize(
    ("test", "hints"), [("is: ':a'", 0), ("is: ':z'", 1), ("type: ':Absent'", 2)]
)
def test_a_rule_gets_a_hint_for_each_term_that_the_data_lacks(search, tmp_path, test, hints):
    (tmp_path / "one.yaml").write_text(f"{{start: s, rules: [{{state: s, {test}}}]}}")
    assert search("-a", tmp_path / "one.yaml").err.count("hint:") == hints


@pytest.mark.usefixtures("steady_clock")
def test_an_unproven_answer_is_marked_as_such(search, tmp_path):
    data = "".join(f":a{one} :p :b{other} ." for one in range(40) for other in range(60))
    flags = ["--undirected", "--timeout", "0.2", "--format", "csv", "--draw", tmp_path / "a.dot"]
    outcome = search("-a", "cycle", *flags, data=data)
    assert outcome.status == 3
    assert outcome.out.startswith("unproven_weight,")
    assert "there may be a better one" in outcome.err
    assert "unproven" in (tmp_path / "a.dot").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-a absent.yaml", "cannot read the automaton 'absent.yaml'"),
        ("-a path --through :z", "no node :z"),
        ("-a path --edge-weight :v", "has no reifier with the property :v"),
        ("-a path --each-graph", "no named graphs"),
        ("-a path --each-graph --draw a.dot", "cannot go with --each-graph"),
        ("-a path --draw a.doc", "must end in"),
    ],
)
def test_bad_input(search, flags, message):
    outcome = search(*flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
