"""The definition of acceptance, read by brute force. It shares no code with kgmatch.

A graph is a list of triples of short names, and an automaton the mapping that a YAML file holds.
"""

import functools
import itertools
from collections import Counter


def edges_of(triples, directed):
    """The edges of the graph searched: without direction, a triple and its reverse are one."""
    if directed:
        return sorted(set(triples))
    return sorted({(min(s, o), p, max(s, o)) for s, p, o in triples})


def nodes_of(edges):
    return {node for s, _, o in edges for node in (s, o)}


def best_weight(automaton, edges, types, question):
    """Try every set of edges, best first. `question` has search's arguments, weights as dicts."""
    candidates = [({node}, ()) for node in nodes_of(edges)] + [
        (nodes_of(chosen), chosen)
        for size in range(1, len(edges) + 1)
        for chosen in itertools.combinations(edges, size)
    ]
    candidates.sort(key=lambda c: weight_of(*c, question), reverse=question["optimize"] == "max")
    for nodes, chosen in candidates:
        if is_in_scope(nodes, chosen, edges, question) and accepts(
            automaton, nodes, chosen, types, question["directed"]
        ):
            return weight_of(nodes, chosen, question)
    return None


def weight_of(nodes, edges, question):
    return sum(map(question["edge_weight"].get, edges)) + sum(
        map(question["node_weight"].get, nodes)
    )


def is_in_scope(nodes, chosen, edges, question):
    if not nodes.issuperset(question["through"]):
        return False
    if question["scope"] == "spanning":
        return nodes == nodes_of(edges)
    if question["scope"] == "induced":
        return set(chosen) == {(s, p, o) for s, p, o in edges if s in nodes and o in nodes}
    return True


def accepts(automaton, nodes, edges, types, directed):
    """Whether some root and some way to cut the cycles give a tree that the rules can read."""
    if len(edges) < len(nodes) - 1:
        return False
    for cut in itertools.combinations(edges, len(edges) - len(nodes) + 1):
        tree = [edge for edge in edges if edge not in cut]
        for root in nodes:
            if (below := _hang(tree, root, len(nodes))) is None:
                break
            if _reads(automaton, root, below, cut, types, directed):
                return True
    return False


def _hang(tree, root, n_nodes):
    """By node, the edges to its children with the child; None if they do not reach every node."""
    below, waiting = {root: []}, [root]
    for node in waiting:
        for s, p, o in tree:
            other = o if s == node else s if o == node else node
            if other not in below:
                below[other] = []
                below[node].append(((s, p, o), other))
                waiting.append(other)
    return below if len(below) == n_nodes else None


def _reads(automaton, root, below, cut, types, directed):
    closed = {
        c["closes"] for r in automaton["rules"] for c in r.get("children", ()) if "closes" in c
    }
    # A cut edge keeps its label at one end and is `@` at the other; both get the same state.
    ways = [
        [
            ((s, p, o), opener, closer, state)
            for opener, closer in {(s, o), (o, s)}
            for state in closed
        ]
        for s, p, o in cut
    ]
    return any(
        automaton["start"] in _states(automaton, root, below, cuts, types, directed)
        for cuts in itertools.product(*ways)
    )


def _states(automaton, node, below, cuts, types, directed):
    """The states from which the node's subtree can be read."""
    states_of = functools.partial(
        _states, automaton, below=below, cuts=cuts, types=types, directed=directed
    )
    children = [(edge, states_of(node=child)) for edge, child in below[node]]
    children += [(edge, {state}) for edge, opener, _, state in cuts if opener == node]
    children += [("@", {state}) for _, _, closer, state in cuts if closer == node]
    return {
        rule["state"]
        for rule in automaton["rules"]
        if rule.get("is", node) == node
        and ("type" not in rule or (node, rule["type"]) in types)
        and _can_pair(node, children, rule.get("children", ()), directed)
    }


def _can_pair(node, children, wanted, directed):
    options = [
        [at for at, want in enumerate(wanted) if _fits(node, edge, states, want, directed)]
        for edge, states in children
    ]
    return any(
        all(want.get("many") or counts[at] == 1 for at, want in enumerate(wanted))
        for counts in map(Counter, itertools.product(*options))
    )


def _fits(node, edge, states, want, directed):
    if edge == "@":
        return want.get("closes") in states
    s, p, o = edge
    way = want.get("direction", "out") if directed else "any"
    is_right_way = way == "any" or node == (s if way == "out" else o)
    return want.get("state") in states and want.get("edge", p) == p and is_right_way
