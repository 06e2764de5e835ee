"""`kgmatch search`."""

from enum import StrEnum
from typing import Annotated

import typer

from kgmatch.cli import _options as options


class Optimize(StrEnum):
    max = "max"
    min = "min"


class Scope(StrEnum):
    any = "any"
    induced = "induced"
    spanning = "spanning"


class SearchFormat(StrEnum):
    table = "table"
    jsonl = "jsonl"
    csv = "csv"
    tsv = "tsv"
    turtle = "turtle"


AutomatonOption = Annotated[
    str,
    typer.Option(
        "-a",
        "--automaton",
        metavar="FILE|NAME",
        help="A YAML file, or one of path, cycle, tree, theta, k33 and k5.",
    ),
]
OptimizeOption = Annotated[
    Optimize, typer.Option("--optimize", help="Find the heaviest subgraph, or the lightest.")
]
ScopeOption = Annotated[
    Scope,
    typer.Option(
        "--scope",
        help="induced: with every edge between its nodes. spanning: with every node.",
    ),
]
Predicates = Annotated[
    list[str] | None,
    typer.Option(
        "--predicates",
        "--predicate",
        metavar="IRI",
        help="Search the triples of this predicate; may be repeated. Without it, all triples but "
        "those of rdf:type and those to literals.",
    ),
]
Through = Annotated[
    list[str] | None,
    typer.Option("--through", metavar="NODE", help="A node that must be used. May be repeated."),
]
EdgeWeight = Annotated[
    str | None,
    typer.Option(
        "--edge-weight",
        metavar="IRI",
        help="A numeric property of each edge's reifier. Without it, an edge weighs 1.",
    ),
]
NodeWeight = Annotated[
    str | None,
    typer.Option(
        "--node-weight", metavar="IRI", help="A numeric property of nodes. Other nodes weigh 0."
    ),
]
Directed = Annotated[
    bool,
    typer.Option(
        "--directed/--no-directed",
        " /--undirected",
        help="Follow the edges' direction; or ignore it, and take a triple and its reverse as one.",
    ),
]
EachGraph = Annotated[
    bool, typer.Option("--each-graph", help="Answer for every named graph on its own.")
]
Format = Annotated[
    SearchFormat,
    typer.Option("--format", help="A row for each triple, or Turtle (TriG with --each-graph)."),
]


def command(
    data: options.Data,
    automaton: AutomatonOption,
    optimize: OptimizeOption = Optimize.max,
    scope: ScopeOption = Scope.any,
    predicates: Predicates = None,
    through: Through = None,
    edge_weight: EdgeWeight = None,
    node_weight: NodeWeight = None,
    directed: Directed = True,
    in_graph: options.InGraph = None,
    each_graph: EachGraph = False,
    prefixes: options.Prefixes = None,
    output_format: Format = SearchFormat.table,
    draw: options.Draw = None,
    timeout: options.Timeout = None,
    input_format: options.InputFormat = None,
    skip_bad_lines: options.SkipBadLines = False,
    graph_per_file: options.GraphPerFile = False,
) -> None:
    """Find the best path, cycle, tree or other shape.

    \b
    The longest chain of broader terms in a thesaurus, and a cycle if it has one:
      kgmatch search thesaurus.ttl -a path --predicate skos:broader --draw chain.svg
      kgmatch search thesaurus.ttl -a cycle --predicate skos:broader --optimize min

    \b
    The smallest tree that joins three entities:
      kgmatch search dbpedia.nt.gz -a tree --optimize min --undirected \\
        --through dbr:Berlin --through dbr:Jazz --through dbr:Alan_Turing

    \b
    The longest ring of each molecule:
      kgmatch search molecules.gfu -a cycle --undirected --each-graph --format csv
    """
    from kgmatch.automata._question import checked_question
    from kgmatch.cli import _inputs as inputs
    from kgmatch.cli._search_output import write_answer, write_each_answer
    from kgmatch.drawing._api import checked_format
    from kgmatch.errors import KgmatchError

    if each_graph and (in_graph is not None or draw is not None):
        other = "--in-graph" if draw is None else "--draw"
        raise KgmatchError(f"{other} is for one graph, so it cannot go with --each-graph")
    if draw is not None:
        checked_format(draw)
    question = checked_question(
        automaton,
        optimize=optimize.value,
        scope=scope.value,
        predicates=predicates,
        through=through or (),
        edge_weight=edge_weight,
        node_weight=node_weight,
        directed=directed,
        timeout=timeout,
        prefixes=inputs.parse_prefixes(prefixes),
    )
    graph = inputs.read_data(data, input_format, skip_bad_lines, graph_per_file)
    all_prefixes = inputs.prefixes_of(graph, question.prefixes)
    if each_graph:
        write_each_answer(graph._storage, question, output_format, all_prefixes)
    else:
        name = inputs.graph_named(in_graph, graph, all_prefixes)
        write_answer(graph._storage, question, name, output_format, all_prefixes, draw)
