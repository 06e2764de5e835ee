"""Counting the short paths of each graph by their labels.

A feature is a hash of a path's relations and node labels, with its length in the top bits. A
node's labels are "any" and each of its types. A path of one edge takes every choice of labels; a
longer one takes "any" throughout or types throughout. Hashes that collide only add up.
"""

from typing import NamedTuple

import numpy as np

from kgmatch.containment._collection import (
    HAS_INSTANCE,
    Collection,
    arc_counts,
    first_edge,
    inverse,
    neighbour_of,
    relation_of,
    seek_arc,
)
from kgmatch.containment._hashing import MULTIPLIER, mixed
from kgmatch.jit import Bytes, Ints, Longs, Records, frozen, inline, kernel, record_type

LONGEST = 4
LENGTH_SHIFT = 28
MOST_COUNTED = 255

_PATH = record_type("node", "previous", "kind", "forward", "backward")
_UNTYPED, _TYPED, _FINISHED = 0, 1, 2
_ANY = -1

# What one graph may spend. Lengths that do not fit are left uncounted.
_STEPS_PER_GRAPH, _STEPS_PER_ARC, _MOST_STEPS = 256, 32, 1 << 20
_FEATURES_PER_GRAPH, _FEATURES_PER_ARC = 64, 2


class PathCounts(NamedTuple):
    """Rows sorted by graph and feature."""

    graphs: Ints
    features: Ints
    counts: Bytes
    lengths: Bytes
    """By graph: the paths of fewer edges than this are all counted, and no others."""


def count_paths(graphs: Collection) -> PathCounts:
    """For a batch of a collection's graphs."""
    sizes = arc_counts(graphs).astype(np.int64)
    allowed = np.minimum(_STEPS_PER_GRAPH + _STEPS_PER_ARC * sizes, _MOST_STEPS)
    keys, counts, lengths = _tally(graphs, allowed)
    homes, features = (keys >> 32).astype(np.int32), keys.astype(np.int32)
    by_length = np.bincount(
        homes.astype(np.int64) * (LONGEST + 1) + (features >> LENGTH_SHIFT),
        minlength=len(sizes) * (LONGEST + 1),
    ).reshape(-1, LONGEST + 1)
    room = _FEATURES_PER_GRAPH + _FEATURES_PER_ARC * sizes
    lengths = np.minimum(lengths, (by_length.cumsum(axis=1) <= room[:, None]).sum(axis=1))
    kept = features >> LENGTH_SHIFT < lengths[homes]
    return PathCounts(homes[kept], features[kept], counts[kept], lengths.astype(np.uint8))


def paths_of_pattern(plain: Collection, injective: bool) -> tuple[Ints, Bytes]:
    """The features that a graph needs in order to contain the pattern, and how often."""
    allowed = _STEPS_PER_GRAPH + _STEPS_PER_ARC * len(plain.arcs)
    keys, counts, _ = _tally(plain, np.array([allowed], np.int64))
    features = keys.astype(np.int32)
    if injective:
        return features, counts
    # A longer path may fold onto itself, and several may land on one.
    features = features[features >> LENGTH_SHIFT <= 1]
    return features, np.ones(len(features), np.uint8)


def _tally(graphs: Collection, allowed: Longs) -> tuple[Longs, Bytes, Bytes]:
    keys, lengths = np.empty(allowed.sum(), np.int64), np.empty(len(allowed), np.uint8)
    paths = np.empty(allowed.max(initial=0), _PATH)
    keys = keys[: _list_paths(graphs, frozen(allowed), paths, keys, lengths)]
    keys.sort()
    counts = np.empty(len(keys), np.uint8)
    n_distinct = _count_runs(keys, counts)
    return keys[:n_distinct], counts[:n_distinct], lengths


@kernel
def _list_paths(
    graphs: Collection, allowed: Longs, paths: Records, keys: Longs, lengths: Bytes
) -> int:
    """Write `graph << 32 | feature` for each path, read in one of its two directions."""
    n_keys = 0
    for graph in range(len(allowed)):
        base, length, first = graphs.first_node[graph], 0, 0
        end = _start_paths(graphs, base, graphs.first_node[graph + 1], paths, allowed[graph])
        while end >= 0:
            for place in range(first, end):
                path = paths[place]
                if path.forward <= path.backward and (length or path.kind == _TYPED):
                    digest = mixed(path.forward) & ((1 << LENGTH_SHIFT) - 1)
                    keys[n_keys] = graph << 32 | length << LENGTH_SHIFT | digest
                    n_keys += 1
            length += 1
            if length > LONGEST:
                break
            first, end = end, _extend(graphs, base, paths, first, end, length, allowed[graph])
        lengths[graph] = length
    return n_keys


@inline
def _start_paths(graphs: Collection, base: int, end: int, paths: Records, allowed: int) -> int:
    """Write the paths of no edges. Give their number, or -1 if there are too many."""
    count = 0
    for node in range(base, end):
        for choice in range(_ANY, _n_types(graphs, node)):
            if count == allowed:
                return -1
            path = paths[count]
            path.node, path.previous = node, -1
            path.kind = _UNTYPED if choice == _ANY else _TYPED
            path.forward = path.backward = _label(graphs, base, node, choice)
            count += 1
    return count


@inline
def _extend(
    graphs: Collection, base: int, paths: Records, first: int, end: int, length: int, allowed: int
) -> int:
    """Append the paths of `length` edges. Give the new end, or -1 if that takes too long."""
    count, steps, power = end, end, MULTIPLIER
    for _ in range(2 * length - 2):
        power *= MULTIPLIER
    for previous in range(first, end):
        old = paths[previous]
        if old.kind == _FINISHED:
            continue
        for place in range(first_edge(graphs, old.node), graphs.first_arc[old.node + 1]):
            relation = relation_of(graphs.arcs[place])
            node = base + neighbour_of(graphs.arcs[place])
            n_types = _n_types(graphs, node) if length == 1 or old.kind == _TYPED else 0
            steps += 1 + n_types
            if steps > allowed:
                return -1
            # A loop counts as a path of one edge, since two variables may share its node.
            if length > 1 and _visits(paths, previous, node):
                continue
            for choice in range(0 if length > 1 and old.kind == _TYPED else _ANY, n_types):
                new, label = paths[count], _label(graphs, base, node, choice)
                goes_on = node != old.node and (choice == _ANY) == (old.kind == _UNTYPED)
                new.node, new.previous = node, previous
                new.kind = old.kind if goes_on else _FINISHED
                new.forward = (old.forward * MULTIPLIER + mixed(relation)) * MULTIPLIER + label
                new.backward = old.backward + power * (
                    mixed(inverse(relation)) + MULTIPLIER * label
                )
                count += 1
    return count


@inline
def _n_types(graphs: Collection, node: int) -> int:
    start = graphs.first_arc[node]
    return int(seek_arc(graphs.arcs, start, graphs.first_arc[node + 1], HAS_INSTANCE << 32) - start)


@inline
def _label(graphs: Collection, base: int, node: int, choice: int) -> int:
    if choice == _ANY:
        return 0
    return mixed(graphs.terms[base + neighbour_of(graphs.arcs[graphs.first_arc[node] + choice])])


@inline
def _visits(paths: Records, path: int, node: int) -> bool:
    while path >= 0 and paths[path].node != node:
        path = paths[path].previous
    return path >= 0


@kernel
def _count_runs(keys: Longs, counts: Bytes) -> int:
    """Move each sorted key to the front once, and give how many there are."""
    n_distinct = 0
    for key in keys:
        if n_distinct == 0 or keys[n_distinct - 1] != key:
            keys[n_distinct], counts[n_distinct] = key, 0
            n_distinct += 1
        counts[n_distinct - 1] += counts[n_distinct - 1] < MOST_COUNTED
    return n_distinct
