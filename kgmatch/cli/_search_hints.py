"""Points out terms of a search that can take no part in it: no error, but often a mistake."""

from kgmatch.automata._automaton import rules_for
from kgmatch.automata._names import Names
from kgmatch.automata._ports import labels_of
from kgmatch.automata._question import Question
from kgmatch.automata._selection import is_searched
from kgmatch.cli._hints import hint_at_missing_constants
from kgmatch.cli._stderr import note
from kgmatch.graph._graph import triples_in
from kgmatch.graph._storage import Storage
from kgmatch.patterns._pattern import Constant, Pattern, Triple, Values, Variable
from kgmatch.terms._prefixes import RDF_TYPE


def hint_at_missing_terms(storage: Storage, question: Question) -> None:
    names, rules = Names(storage, question.prefixes), rules_for(question.automaton, storage, True)
    predicates = [names.text(word, "predicates") for word in question.predicates or ()]
    for place in ("edge_weight", "node_weight"):
        if isinstance(word := getattr(question, place), str):
            predicates.append(names.text(word, place))
    node = Variable("node")
    triples = [Triple(node, Constant(text), node) for text in (*predicates, *labels_of(rules))]
    triples += [Triple(node, Constant(RDF_TYPE), Constant(r.type)) for r in rules.rules if r.type]
    terms = Values(node, tuple(Constant(rule.term) for rule in rules.rules if rule.term))
    pattern = Pattern(tuple(triples), (node,), values=(terms,))
    hint_at_missing_constants(storage, pattern, names.prefixes)


def hint_at_unsearched_terms(storage: Storage, question: Question, in_graph: object) -> None:
    names, rules = Names(storage, question.prefixes), rules_for(question.automaton, storage, True)
    triples = triples_in(storage, in_graph)
    is_kept = is_searched(triples, question, names)
    subjects, predicates, objects = (column[is_kept] for column in triples)
    for predicate in map(storage.terms.find, labels_of(rules)):
        if predicate in triples.predicates and predicate not in predicates:
            note(f"hint: {names.shown(predicate)} is not searched; name it with --predicate")
    for node in (names.id_of(word, "through") for word in question.through):
        if node not in subjects and node not in objects:
            note(f"hint: {names.shown(node)} has no edge in the graph searched")
