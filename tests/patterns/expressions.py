"""Terms of every kind, and random expressions over them."""

PROLOGUE = "PREFIX : <urn:x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> "

CANONICAL = [
    *(":a", ":b", ":c", "<http://example.org/é>", "_:m", "_:n"),
    *('""', '"a"', '"b"', '"1"', '"a"@en', '"b"@en', '"Ab"@en-gb', '"a"@de', r'"say \"x\"@en\n"'),
    *("0", "1", "2", "-3", "1.5", '"2"^^xsd:double', "true", "false"),
    *('"2020-01-02"^^xsd:date', '"2021-03-04T05:06:07Z"^^xsd:dateTime'),
    *('"a"^^:type', '"b"^^:type', '"x"^^xsd:integer'),
]
"""Oxigraph leaves these as they are."""
REWRITTEN = ["01", "1.50", "1e0", '"1"^^xsd:int', '"1"^^xsd:boolean', '"a"^^xsd:string']
RDF_12 = ['"a"@ar--rtl', '"a"@ar', "<<( :a :p 1 )>>", "<<( :a :p <<( :b :p 'a' )>> )>>"]

_ARITIES = {
    1: "ABS CEIL DATATYPE DAY ENCODE_FOR_URI FLOOR HOURS isBlank isIRI isLiteral isNumeric isURI "
    "LANG LCASE MD5 MINUTES MONTH ROUND SECONDS SHA1 SHA256 SHA384 SHA512 STR STRLEN TIMEZONE TZ "
    "UCASE YEAR IRI URI xsd:integer xsd:double xsd:string xsd:boolean xsd:decimal COALESCE",
    2: "CONTAINS langMatches sameTerm STRAFTER STRBEFORE STRENDS STRLANG STRSTARTS SUBSTR CONCAT "
    "COALESCE",
    3: "IF IF SUBSTR",
}
FUNCTIONS = [(name, arity) for arity, names in _ARITIES.items() for name in names.split()]
FUNCTIONS_12 = [
    *(
        (name, 1)
        for name in [
            "LANGDIR",
            "hasLANG",
            "hasLANGDIR",
            "isTRIPLE",
            "SUBJECT",
            "PREDICATE",
            "OBJECT",
        ]
    ),
    *(("TRIPLE", 3), ("STRLANGDIR", 3), ("ADJUST", 2), ("xsd:date", 1), ("xsd:gYear", 1)),
]


class Expressions:
    """Brackets are left out wherever precedence allows, and so are some spaces."""

    def __init__(self, rng, terms, functions):
        self.rng, self.functions = rng, functions
        self.constants = [term for term in terms if not term.startswith("_:")]

    def condition(self, depth=2):
        rng = self.rng
        text = self.comparison(depth)
        while rng.random() < 0.3:
            text += rng.choice([" && ", " || ", "||"]) + self.comparison(depth)
        return text

    def comparison(self, depth):
        rng, kind = self.rng, self.rng.random()
        variable = rng.choice(["?a", "?a", "?b"])
        if kind < 0.15:
            seen = rng.choice(["LANG({}) = 'en'", "DATATYPE({}) != xsd:integer", "isIRI({})"])
            return rng.choice([seen, seen, "BOUND({})", "{}"]).format(variable)
        if kind < 0.3:
            return f"{variable} {rng.choice(['=', '!='])} {self.operand(0)}"
        if kind < 0.35:
            return f"sameTerm({self.operand(0)}, {variable})"
        if kind < 0.45:
            listed = ", ".join(self.operand(0) for _ in range(rng.randint(1, 3)))
            return f"{self.operand(depth - 1)} {rng.choice(['IN', 'NOT IN'])} ({listed})"
        if kind < 0.5:
            sought = rng.choice(['"^a"', '"B", "i"', r'"\\d"'])
            return f"REGEX(STR({variable}), {sought})"
        if kind < 0.55:
            return f"REPLACE({variable}, 'a', 'b') = {self.operand(0)}"
        operator = rng.choice(["=", "!=", "<", "<=", ">", ">="])
        if kind < 0.65:
            return rng.choice([f"?a {operator} ?b", f"STR(?b) {operator} STR({variable})"])
        if kind < 0.72 and depth > 0:
            return f"{rng.choice(['!', '!', ''])}({self.condition(depth - 1)})"
        return f"{self.sum(depth)} {operator} {self.sum(depth - 1)}"

    def sum(self, depth):
        text = self.operand(depth)
        while self.rng.random() < 0.2:
            text += f" {self.rng.choice('+-*/')} {self.rng.choice(['2', '3', '?b', '-?a'])}"
        return text

    def operand(self, depth):
        rng = self.rng
        if depth <= 0 or rng.random() < 0.3:
            return rng.choice(["?a", "?b", rng.choice(self.constants)])
        name, arity = rng.choice(self.functions)
        return f"{name}({', '.join(self.operand(depth - 1) for _ in range(arity))})"
