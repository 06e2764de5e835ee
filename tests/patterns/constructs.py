"""Random data, and random patterns over it whose set variables form no cycle."""

from collections import Counter

PROLOGUE = "PREFIX : <urn:x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> "

_PREDICATES = [":p", ":q", ":r"]
_NODES = [":a", ":b", ":c", ":d", ":e", ":p"]
_LITERALS = ["1", "2", "2.5", '"a"', '"a"@en', '"b"@de']

# On these terms rdflib and Oxigraph agree about all of them.
_TESTS_OF_ONE = [
    *(
        "isIRI({0})",
        "{0} != :a",
        "{0} NOT IN (:b, :q)",
        "!sameTerm({0}, :p)",
        "STRLEN(STR({0})) > 1",
    ),
    *(
        "isIRI({0}) || LANG({0}) = 'en'",
        "!isNumeric({0}) || {0} * 2 > 3",
        "REGEX(STR({0}), '[a-cpq]$')",
    ),
    *("isURI({0}) || DATATYPE({0}) = xsd:integer", "isLiteral({0})"),
]
_TESTS_OF_TWO = ["STR({0}) < STR({1})", "!sameTerm({0}, {1})", "isIRI({0}) = isIRI({1})"]


def data(rng):
    """Turtle. `:z` and `:other` are in no pattern, but an empty path or any edge finds them."""
    triples = {
        f"{rng.choice(_NODES)} {rng.choice(_PREDICATES)} {rng.choice(_NODES * 3 + _LITERALS)} ."
        for _ in range(rng.randint(15, 40))
    }
    return PROLOGUE + "\n".join(sorted(triples)) + " :z :other :a ."


class Case:
    """`text` is for kgmatch. `sparql` is the same with the distinctness spelt out."""

    def __init__(self, rng, semantics):
        self.rng, self.semantics = rng, semantics
        self.exclusive = rng.random() < 0.6
        self.keys, self.variables, self.predicates = [], [], []
        self.used = Counter()
        self.has_sets = semantics in ("hybrid", "dual")
        self.share_of_keys = {"hybrid": 0.45, "dual": 0}.get(semantics, 1)
        required = self._group([], self.share_of_keys)
        outer = list(self.variables)
        ours, theirs = list(required), [*required, *self._distinctness(outer)]
        for _ in range(rng.choice([0, 1, 1, 2]) if self.has_sets else 0):
            self.used["OPTIONAL"] += 1
            sets = [variable for variable in outer if variable not in self.keys]
            first_own = len(self.variables)
            inner = self._group([*self.keys, *rng.sample(sets, min(1, len(sets)))], 0)
            own = self._distinctness(self.variables[first_own:])
            ours.append(f"OPTIONAL {{ {' '.join(inner)} }}")
            theirs.append(f"OPTIONAL {{ {' '.join(inner + own)} }}")
        self.text = PROLOGUE + "\n".join(ours)
        self.sparql = f"{PROLOGUE} SELECT DISTINCT * {{ {' '.join(theirs)} }}"

    def _group(self, outer, share_of_keys):
        rng, scope, elements = self.rng, list(outer), []

        def new(kind):
            scope.append(variable := f"?{kind}{len(self.variables)}")
            self.variables.append(variable)
            self.keys += [variable] * (rng.random() < share_of_keys)
            self.predicates += [variable] * (kind == "p")
            return variable

        for _ in range(rng.randint(1, 3 - bool(outer))):
            nodes = [variable for variable in scope if variable not in self.predicates]
            old = rng.choice(nodes) if nodes and rng.random() < 0.9 else new("v")
            # A key, a constant or a loop closes no cycle among the sets.
            fixed = [old, rng.choice([*_NODES, ":absent"]), *(n for n in nodes if n in self.keys)]
            ends = [old, new("v") if rng.random() < 0.7 else rng.choice(fixed)]
            rng.shuffle(ends)
            kind = rng.choice(["plain", "path", "path", "variable predicate"])
            self.used[kind] += 1
            verb = new("p") if kind == "variable predicate" else self._path(2 * (kind == "path"))
            elements.append(f"{ends[0]} {verb} {ends[1]} .")
        for _ in range(rng.choice([0, 1, 1, 2])):
            elements.insert(rng.randint(0, len(elements)), self._restriction(scope))
        return elements

    def _path(self, depth):
        rng = self.rng
        if depth == 0:
            return rng.choice(_PREDICATES * 6 + [":absent"])
        operator = rng.choice("/|^*+?")
        self.used[operator] += 1
        first, second = (self._path(rng.randrange(depth)) for _ in range(2))
        if operator in "/|":
            return f"({first}{operator}{second})"
        return f"(^{first})" if operator == "^" else f"({first}{operator})"

    def _restriction(self, scope):
        rng = self.rng
        if rng.random() < 0.3:
            self.used["VALUES"] += 1
            terms = rng.sample([*_NODES, *_LITERALS, ":q", ":r", ":absent"], 9)
            return f"VALUES {rng.choice(scope)} {{ {' '.join(terms)} }}"
        keys, tests = [variable for variable in scope if variable in self.keys], []
        for _ in range(rng.randint(1, 2)):
            is_pair = len(keys) > 1 and rng.random() < 0.5
            self.used["FILTER on two" if is_pair else "FILTER on one"] += 1
            test = rng.choice(_TESTS_OF_TWO if is_pair else _TESTS_OF_ONE)
            tests.append(test.format(*(rng.sample(keys, 2) if is_pair else [rng.choice(scope)])))
        return f"FILTER(({') && ('.join(tests)}))"

    def _distinctness(self, variables):
        if self.semantics == "homomorphism":
            return []
        return [
            f"FILTER(!sameTerm({variable}, {key}))"
            for variable in variables
            for key in self.keys
            if variable != key
            and not {variable, key} & set(self.predicates)
            and (self.exclusive or variable in self.keys)
        ]
