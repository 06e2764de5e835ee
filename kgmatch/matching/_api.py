"""`match`: its arguments checked and turned into a job for the search."""

from collections.abc import Iterable, Mapping

from kgmatch._arguments import (
    checked_choice,
    checked_flag,
    checked_limit,
    checked_prefixes,
    checked_threads,
    checked_timeout,
    did_you_mean,
)
from kgmatch.errors import KgmatchError, PatternError
from kgmatch.graph._graph import adjacency_in
from kgmatch.graph._load import Source, is_host, storage_of
from kgmatch.graph._storage import Storage
from kgmatch.matching._match import bare_name
from kgmatch.matching._matches import Matches
from kgmatch.matching._passes import Job
from kgmatch.matching._query import Rules, number_pattern
from kgmatch.patterns._needs import predicates_needed
from kgmatch.patterns._parser import parse_pattern
from kgmatch.patterns._pattern import Pattern, Variable
from kgmatch.terms._table import Origin

SEMANTICS = ("hybrid", "dual", "isomorphism", "homomorphism")


def match(
    graph: Source,
    pattern: str,
    keys: str | Iterable[str] = (),
    *,
    semantics: str = "hybrid",
    exclusive: bool = True,
    induced: bool = False,
    in_graph: object = None,
    prefixes: Mapping[str, str] | None = None,
    limit: int | None = None,
    timeout: float | None = None,
    threads: int | None = None,
) -> Matches:
    """Find a pattern of SPARQL triples: one match per choice of the keys, with sets for the rest.

    >>> import io
    >>> data = io.BytesIO(b"PREFIX : <urn:x:> :p1 :by :ann, :bo . :p2 :by :ann .")
    >>> for m in match(data, "?paper :by ?author", keys=["author"]):
    ...     print(m["author"], len(m["paper"]))
    urn:x:ann 2
    urn:x:bo 1

    Args:
        graph: A Graph, an Index, an rdflib graph, a pyoxigraph Store, or anything `load` takes.
        pattern: SPARQL triple patterns, which may use paths, FILTER, VALUES and OPTIONAL.
        keys: The variables that get one term each. Keys differ from each other.
        semantics: `hybrid`; `dual` (no keys); `isomorphism` (every variable is a key); or
            `homomorphism` (SPARQL's solutions, in which variables may share a term).
        exclusive: Whether a key's term is kept out of the sets.
        induced: For isomorphism: no data triple may join the variables' terms but the pattern's.
        in_graph: One named graph, or DEFAULT_GRAPH. Without it, the union of all graphs.
        prefixes: Used after the pattern's own, and before the data's and the built-in ones.
        limit: The most matches to give.
        timeout: Seconds of work for each pass over the result; then TimeLimitError is raised.
        threads: By default, one for each core. The matches and their order do not depend on it.
    """
    # A host is read twice: for its prefixes, and then for the triples that the pattern needs.
    storage = storage_of(graph, predicates=())
    parsed = parse_for(storage, pattern, prefixes)
    if is_host(graph):
        storage = storage_of(graph, None if induced else predicates_needed(parsed))
    return match_parsed(
        storage,
        parsed,
        keys,
        semantics=semantics,
        exclusive=exclusive,
        induced=induced,
        in_graph=in_graph,
        limit=limit,
        timeout=timeout,
        threads=threads,
    )


def parse_for(storage: Storage, pattern: str, prefixes: Mapping[str, str] | None) -> Pattern:
    """Under the given prefixes and then the data's, and with numbers as the data spells them."""
    for_rdflib = storage.terms.origin is Origin.RDFLIB
    return parse_pattern(
        pattern, checked_prefixes(prefixes), storage.prefixes, for_rdflib=for_rdflib
    )


def match_parsed(
    storage: Storage,
    pattern: Pattern,
    keys: str | Iterable[str] = (),
    *,
    semantics: str = "hybrid",
    exclusive: bool = True,
    induced: bool = False,
    in_graph: object = None,
    limit: int | None = None,
    timeout: float | None = None,
    threads: int | None = None,
) -> Matches:
    key_variables = _key_variables(keys, pattern)
    checked_choice("semantics", semantics, SEMANTICS)
    if semantics == "dual" and key_variables:
        raise KgmatchError("dual simulation has no keys; drop them, or use hybrid semantics")
    if checked_flag("induced", induced) and semantics != "isomorphism":
        raise KgmatchError(f"induced needs isomorphism semantics, not {semantics}")
    if semantics in ("isomorphism", "homomorphism"):
        if pattern.optionals:
            raise PatternError(
                f"OPTIONAL gives sets, which {semantics} does not have; use hybrid with keys"
            )
        key_variables = pattern.variables
    if any(part.filters for part in (pattern, *pattern.optionals)):
        from kgmatch.patterns._evaluation import check_filters

        check_filters(pattern, storage.terms)
    is_exclusive = checked_flag("exclusive", exclusive)
    rules = Rules(key_variables, semantics != "homomorphism", is_exclusive, bool(induced))
    job = Job(
        limit=checked_limit(limit),
        timeout=checked_timeout(timeout),
        threads=checked_threads(threads),
        query=number_pattern(pattern, rules, storage.terms, adjacency_in(storage, in_graph)),
    )
    return Matches(storage, pattern, job)


def _key_variables(keys: str | Iterable[str] | None, pattern: Pattern) -> tuple[Variable, ...]:
    if keys is None:
        return ()
    known = pattern.reported_names
    given = [keys] if isinstance(keys, str) or not isinstance(keys, Iterable) else keys
    names = dict.fromkeys(bare_name(str(key)) for key in given)
    for name in names:
        if name not in known:
            listed = ", ".join(f"?{variable}" for variable in known) or "no variables"
            raise PatternError(
                f"unknown key {name!r}{did_you_mean(name, known)}; the pattern has {listed}"
            )
    return tuple(map(Variable, names))
