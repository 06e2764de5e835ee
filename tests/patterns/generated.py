"""Random patterns that use every way to write a triple."""

PROLOGUE = """BASE <http://example.org/a/b?q> PREFIX : <urn:x:> prefix é.x: <../c#>
PREFIX a: <urn:a:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> PREFIX true: <urn:t:>
"""
VARIABLES = ["x", "y", "1", "_z", "größe", "a·b", "filter"]

_IRIS = [
    *("<urn:x:p>", "<http://example.org/#it>", "<>", "<#f>", "<../../up>", "<//host/x>", "<?r>"),
    *(r"<urn:x:\u00e9\U0001F600>", ":", ":p", ":1", ":a.b", ":a:b", ":%C3%A9", r":a\,b\.", ":a-"),
    *("é.x:y", "a:a", "a:", "true:false", ":_", ":名前"),
]
_STRINGS = [
    *('""', "''", '""""""', '"a"', "'a'", '"it\'s"', "'\"'", '"# no comment"', '"{ ?x } ."'),
    *(r'"\t\b\n\r\f\"\'\\"', r'"\u0041\U0001F600"', r'"\\u0041"', '"\x01\x7f\t"', '"日本語"'),
    *('"""two\nlines"""', '"""a"b""c"""', "'''it's\r\n'''", r'"""\""""'),
]
_SUFFIXES = ["", "", "@en", "@EN-gb", "@ar--rtl", "^^xsd:string", "^^:type", "^^<t>", " ^^ :type"]
_BARE = [
    "0",
    "7",
    "007",
    "+1",
    "-1",
    "1.5",
    "-1.50",
    "+.5",
    "1e3",
    "1.E-3",
    "-.5e+2",
    "true",
    "false",
]
_SPACES = [" ", " ", " ", "\n", "\t", "\r\n", ' # a comment, with } and "\n']


def pattern(rng):
    tokens = []
    for _ in range(rng.randint(1, 3)):
        kind = rng.random()
        if kind < 0.1:
            tokens += ["[", *_properties(rng, 1), "]", "."]
        else:
            subject = _nested(rng, 1) if kind < 0.3 else [_resource(rng)]
            tokens += [*subject, *_properties(rng, 2), "."]
    if rng.random() < 0.5:
        tokens.pop()
    text = ""
    for token in tokens:
        may_touch = token in ",;()[]" or text[-1:] in ",;([]"
        # Oxigraph refuses a comment between the brackets of `[]` and `()`.
        spaces = _SPACES[:-1] if text[-1:] + token in ("[]", "()") else _SPACES
        text += "" if may_touch and rng.random() < 0.5 else rng.choice(spaces)
        text += token
    return text


def _resource(rng):
    variable = rng.choice("?$") + rng.choice(VARIABLES)
    return rng.choice([variable, variable, rng.choice(_IRIS), rng.choice(["_:b", "_:1", "_:b.c"])])


def _literal(rng):
    return rng.choice([rng.choice(_BARE), rng.choice(_STRINGS) + rng.choice(_SUFFIXES)])


def _properties(rng, depth):
    tokens = []
    for _ in range(rng.randint(1, 2)):
        tokens += [rng.choice(["a", *_IRIS]), *_object(rng, depth)]
        while rng.random() < 0.3:
            tokens += [",", *_object(rng, depth)]
        tokens += [";"] * rng.choice([1, 1, 2])
    return tokens if rng.random() < 0.3 else tokens[: -2 if tokens[-2] == ";" else -1]


def _object(rng, depth):
    kind = rng.random()
    if depth and kind < 0.25:
        return _nested(rng, depth - 1)
    if kind < 0.33:
        return _triple_term(rng)
    return [_literal(rng) if kind < 0.7 else _resource(rng)]


def _nested(rng, depth):
    if rng.random() < 0.5:
        return ["[", *(_properties(rng, depth) if rng.random() < 0.7 else []), "]"]
    return ["(", *(t for _ in range(rng.randint(0, 3)) for t in _object(rng, depth)), ")"]


def _triple_term(rng):
    value = _triple_term(rng) if rng.random() < 0.2 else [_literal(rng)]
    return ["<<(", rng.choice(_IRIS), rng.choice(["a", *_IRIS]), *value, ")>>"]
