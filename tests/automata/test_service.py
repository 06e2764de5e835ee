"""SERVICE km:search, in every host."""

import pytest

import kgmatch
from tests.sparql.hosts import HOSTS, Host

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
WEIGHTS = {("a", "b"): 1, ("b", "d"): 5, ("a", "c"): 2, ("c", "d"): 2.5}
DATA = "".join(
    f":{s} :p :{o} . [] <{RDF}subject> :{s} ; <{RDF}predicate> :p ; <{RDF}object> :{o} ; :w {w} .\n"
    for (s, o), w in WEIGHTS.items()
)
DATA += ':d :q :a ; :name "D" . :b :size 10 . :g { :x :p :y . :y :p :x }'


@pytest.fixture(params=HOSTS)
def host(request):
    return Host(request.param, DATA)


def block(options):
    return f"SERVICE km:search {{ km:options {options} }}"


def test_a_row_for_each_triple_of_the_best_subgraph(host):
    search = block(
        'km:automaton "path" ; km:optimize "min" ; km:through :a, :d ; km:predicate :p ; '
        "km:edgeWeight :w ; km:edge (?s ?p ?o) ; km:weight ?w ; km:step ?n"
    )
    assert host.values(f"SELECT ?n ?s ?p ?o ?w {{ {search} }}") == [
        ("1", "a", "p", "c", "4.5"),
        ("2", "c", "p", "d", "4.5"),
    ]


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ('"cycle" ; km:predicate :p, :q', [("3",)]),
        ('"cycle" ; km:predicate :p', []),
        ('"cycle" ; km:predicate :p ; km:directed false', [("4",)]),
        ('"path" ; km:predicate :p ; km:nodeWeight :size', [("12",)]),
        ('"tree" ; km:predicate :p ; km:optimize "min" ; km:scope "spanning"', [("3",)]),
    ],
)
def test_without_an_edge_there_is_one_row_or_none(host, options, weights):
    search = block(f"km:weight ?w ; km:automaton {options}")
    assert host.values(f"SELECT ?w {{ {search} }}") == weights


def test_yaml_text_joined_with_the_rest_of_the_query(host):
    rules = "[{state: s, children: [{edge: 'urn:x:q', state: t}]}, {state: t}]"
    search = block(f'km:automaton """start: s\nrules: {rules}""" ; km:edge (?s ?p ?o)')
    assert host.values(f"SELECT ?name ?o {{ {search} ?s :name ?name }}") == [("D", "a")]


def test_a_single_node_is_a_row_without_predicate_and_object(host):
    search = block('km:automaton "path" ; km:optimize "min" ; km:through :c ; km:edge (?s ?p ?o)')
    assert host.values(f"SELECT ?s ?p ?o {{ {search} }}") == [("c",)]


def test_a_block_sees_the_active_graph_as_it_is_now(host):
    search = block('km:automaton "cycle" ; km:weight ?w')
    query = f"SELECT ?g ?w {{ GRAPH ?g {{ {search} }} }}"
    assert host.values(query) == [("g", "2")]
    host.add(":g { :y :p :z . :z :p :x }")
    assert host.values(query) == [("g", "3")]


def test_a_query_reads_no_file(host, tmp_path):
    path = tmp_path / "shape.yaml"
    path.write_text("{start: s, rules: [{state: s}]}")
    search = block(f'km:automaton "{path.as_posix()}" ; km:weight ?w')
    with pytest.raises(kgmatch.PatternError, match="a query cannot read a file"):
        host.rows(f"SELECT * {{ {search} }}")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("km:weight ?w", "needs an automaton"),
        ('km:automaton "cylce"', "did you mean 'cycle'"),
        ('km:automaton "{start: s, rules: []}"', "start state 's' has no rule"),
        ('km:automaton "path" ; km:edge (?s ?o)', "three variables"),
        ('km:automaton "path" ; km:edge (?s ?p ?s)', "binds a variable twice"),
        ('km:automaton "path" ; km:optimize "best"', "best"),
        ('km:automaton "path" ; km:predicate "p"', "IRI of a property"),
        ('km:automaton "path" ; km:key ?s', "km:key"),
        ('km:automaton "path" ; km:through :z', "no node .*z"),
        ('km:automaton "path" ; km:edgeWeight :w', "has no reifier"),
        ('km:automaton "path" ; km:timeout 1e-9', "gave up"),
    ],
)
def test_a_fault_is_raised(host, options, message):
    with pytest.raises(kgmatch.KgmatchError, match=message):
        host.rows(f"SELECT * {{ {block(options)} }}")
