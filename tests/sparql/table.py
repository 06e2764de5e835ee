"""Queries with kgmatch, each beside plain SPARQL that gives the same answer."""

from typing import NamedTuple

DATA = r"""
:p1 :by :ann, :bo ; :title "One", "Un; \"deux\"\ntrois"@fr ; :cites :p2 ; :year 2001 .
:p2 :by :ann, :bo, _:anon ; :title "Two" ; :cites :p3 ; :year 2002 ; :extends :p3 .
:p3 :by :cy ; :title "Three" ; :cites :p1 ; :year 2002 .
:p00 :by :gus ; :year 1999 .
:p4 :by :ann, _:anon ; :title "Four" ; :cites :p1, :p4 ; :score -1.5 .
:p5 :by :di ; :title "} SERVICE <urn:kgmatch:dual> { \") ?x" ; :cites :p6 .
:ann :name "Ann" ; :age 30 . :bo :name "Bo" . _:anon :name "Anon" ; :age 41 .
:cy :name "Cy" . :fay :name "Fay" . :eve :name "Eve" ; :age 30 .
:wide :a 0, 1, 2, 3, 4, 5, 6, 7, 8, 9 ; :b 0, 1, 2, 3, 4, 5, 6, 7, 8, 9 ;
    :c 0, 1, 2, 3, 4, 5, 6, 7, 8, 9 ; :size "5"^^xsd:unsignedLong .
:g1 :about :ann . :g2 :about :bo .
:g1 { :p1 :by :ann . :p7 :by :ann, :eve . :p7 :title "Seven" . :ann :name "A" }
:g2 { :p1 :by :ann . :p8 :by :bo . :p8 :title "Eight" . :p7 :year 2007 . :bo :name "B" }
:g3 { :p9 :title "Nine" . :cy :name "C" }
"""


class Case(NamedTuple):
    ours: str
    plain: str
    sets: tuple[str, ...] = ()
    """The plain query has a row for each combination of their members."""


def hybrid(pattern, options):
    return f"SERVICE km:hybrid {{ {pattern} . km:options {options} }}"


BLOCK = hybrid("?paper :by ?a", "km:key ?a")
AUTHORS = "{ SELECT DISTINCT ?a { ?paper :by ?a } }"
COUNTS = "{ SELECT ?a (COUNT(?paper) AS ?n) { ?paper :by ?a } GROUP BY ?a }"
SIZED = f"{{ {BLOCK} BIND(km:size(?paper) AS ?n) }}"
COAUTHORS = "?paper :by ?a, ?b FILTER(?a != ?b)"
CITES = "SERVICE km:isomorphism { ?x :cites ?y }"
PLAIN_CITES = "{ ?x :cites ?y FILTER(?x != ?y) }"
CHAIN = "?x :cites ?y . ?y :cites ?z"
PLAIN_CHAIN = f"{CHAIN} FILTER(?x != ?y && ?y != ?z && ?x != ?z)"


def placed(template, ours=BLOCK, plain=AUTHORS):
    """The same query around a block and around a subquery."""
    return Case(template.replace("@", ours), template.replace("@", plain))


def sized(template):
    return placed(template, SIZED, COUNTS)


SEMANTICS = {
    "keys and sets": Case(f"SELECT * {{ {BLOCK} }}", "SELECT * { ?paper :by ?a }", ("paper",)),
    "awkward titles stay whole": Case(
        f"SELECT * {{ {hybrid('?p :title ?t', 'km:key ?p')} }}", "SELECT * { ?p :title ?t }", ("t",)
    ),
    "three sets of ten": Case(
        f"SELECT * {{ {hybrid('?s :a ?a ; :b ?b ; :c ?c', 'km:key ?s')} }}",
        "SELECT * { ?s :a ?a ; :b ?b ; :c ?c }",
        ("a", "b", "c"),
    ),
    "co-authors": Case(
        f"SELECT ?a ?b {{ {hybrid('?paper :by ?a, ?b', 'km:key ?a')} }}",
        f"SELECT ?a ?b {{ {COAUTHORS} }}",
        ("b",),
    ),
    "not exclusive": Case(
        f"SELECT ?a ?b {{ {hybrid('?paper :by ?a, ?b', 'km:key ?a ; km:exclusive false')} }}",
        "SELECT ?a ?b { ?paper :by ?a, ?b }",
        ("b",),
    ),
    "two keys": Case(
        f"SELECT * {{ {hybrid('?paper :by ?a, ?b', 'km:key ?a, ?b')} }}",
        f"SELECT * {{ {COAUTHORS} }}",
        ("paper",),
    ),
    "keys as a list, options first": Case(
        "SELECT ?a ?b { SERVICE km:hybrid { km:options km:key ($a $b) . ?paper :by ?a, ?b } }",
        f"SELECT DISTINCT ?a ?b {{ {COAUTHORS} }}",
    ),
    "a literal key": Case(
        f"SELECT * {{ {hybrid('?p :year ?y', 'km:key ?y')} }}", "SELECT * { ?p :year ?y }", ("p",)
    ),
    "each": Case(
        f"SELECT * {{ {hybrid('?paper :by ?a, ?b', 'km:key ?a ; km:each ?b')} }}",
        "SELECT ?a ?b ?paper { [] :by ?a, ?b . ?paper :by ?a, ?c FILTER(?a != ?b && ?a != ?c) }",
        ("paper",),
    ),
    "each joins": Case(
        f"SELECT ?a ?t {{ {hybrid('?p :by ?a', 'km:key ?a ; km:each ?p')} ?p :title ?t }}",
        "SELECT ?a ?t { ?p :by ?a ; :title ?t }",
    ),
    "dual": Case(
        f"SELECT * {{ SERVICE km:dual {{ {CHAIN} }} }}", f"SELECT * {{ {CHAIN} }}", ("x", "y", "z")
    ),
    "dual prunes": Case(
        f"SELECT ?y ?t {{ SERVICE km:dual {{ {CHAIN} . km:options km:each ?y }} ?y :title ?t }}",
        f"SELECT DISTINCT ?y ?t {{ {CHAIN} . ?y :title ?t }}",
    ),
    "dual without a match": placed(
        "ASK { @ }", "SERVICE km:dual { ?x :by [ :by ?y ] }", "?x :by/:by ?y"
    ),
    "isomorphism": placed("SELECT * { @ }", f"SERVICE km:isomorphism {{ {CHAIN} }}", PLAIN_CHAIN),
    "induced": placed(
        "SELECT * { @ }",
        "SERVICE km:isomorphism { ?x :cites ?y . km:options km:induced true }",
        """?x :cites ?y FILTER(?x != ?y) FILTER NOT EXISTS { ?x ?p ?y FILTER(?p != :cites) }
        FILTER NOT EXISTS { ?y ?p ?x } FILTER NOT EXISTS { ?x ?p ?x }
        FILTER NOT EXISTS { ?y ?p ?y }""",
    ),
    "parallel edges": placed(
        "SELECT * { @ }",
        "SERVICE km:isomorphism { ?x :cites ?y ; :extends ?y }",
        "?x :cites ?y ; :extends ?y",
    ),
    "a blank node keeps its rows": placed(
        "SELECT ?p { @ }", "SERVICE km:isomorphism { ?p :by [] }", "?p :by []"
    ),
    "limit": Case(
        f"SELECT (COUNT(*) AS ?n) {{ {hybrid('?p :by ?a', 'km:key ?a ; km:limit 2')} }}",
        f"SELECT (COUNT(*) AS ?n) {{ SELECT * {{ {AUTHORS} }} LIMIT 2 }}",
    ),
    "a timeout that is kept": placed(
        "SELECT ?a { @ }", hybrid("?p :by ?a", "km:key ?a ; km:timeout 60.5")
    ),
    "no variable is used": Case(
        "SELECT * { ?p :year 2001 SERVICE km:isomorphism { [] :by :ann } }",
        "SELECT * { ?p :year 2001 . [] :by :ann }",
    ),
    **{
        f"the constant {constant}": placed(
            "SELECT ?s { @ }", hybrid(f"?s {constant}", "km:key ?s"), f"?s {constant}"
        )
        for constant in (':size "5"^^xsd:unsignedLong', ":score -1.5", ":by :absent", ':name "Bo"')
    },
}

PLACES = {
    "first": placed("SELECT ?a ?name { @ ?a :name ?name }"),
    "second": placed("SELECT ?a ?name { ?a :name ?name . @ }"),
    "between": placed("SELECT ?a ?name ?age { ?a :name ?name . @ . ?a :age ?age }"),
    "fourth, with repeats": placed("SELECT ?a { ?a :name ?n { ?a :age ?age } [] :by ?a @ }"),
    "before repeats": placed("SELECT ?a { ?a :name ?n @ { SELECT ?a { ?p :by ?a } } }"),
    "before a loop": placed("SELECT ?a ?p { @ ?p :cites ?p }"),
    "before a blank node": placed("SELECT ?a { @ [] :by ?a }"),
    "before a path": placed("SELECT ?a ?y { @ ?a ^:by/:year ?y }"),
    "before a variable predicate": placed("SELECT ?a ?q ?x { @ ?a ?q ?x }"),
    "cross product": placed("SELECT ?a ?y { ?p :year ?y @ }"),
    "after VALUES": placed("SELECT ?a { VALUES ?a { :ann :eve UNDEF } @ }"),
    "before VALUES": placed("SELECT ?a ?k { @ VALUES (?a ?k) { (:ann 1) (:eve 2) (UNDEF 3) } }"),
    "trailing VALUES": placed("SELECT ?a { @ } VALUES ?a { :ann :eve }"),
    "after BIND": placed("SELECT ?a { BIND(:bo AS ?a) @ }"),
    "before OPTIONAL": placed("SELECT ?a ?age { @ OPTIONAL { ?a :age ?age } }"),
    "in OPTIONAL": sized("SELECT ?a ?n { ?a :name ?name OPTIONAL { @ } }"),
    "in OPTIONAL, filtered": sized("SELECT ?a ?n { ?a :name ?m OPTIONAL { @ FILTER(?n > 2) } }"),
    "in OPTIONAL, joined": placed(
        "SELECT ?x ?y ?t { ?x :title [] OPTIONAL { @ ?y :year ?t } }", CITES, PLAIN_CITES
    ),
    "after OPTIONAL": placed("SELECT ?m ?a { ?e :name ?m OPTIONAL { ?a :name ?m ; :age 30 } @ }"),
    "in UNION": placed("SELECT ?a { { @ } UNION { ?a :age 30 } }"),
    "in both sides of UNION": Case(
        f"SELECT * {{ {{ {BLOCK} }} UNION {{ {hybrid('?paper :year ?a', 'km:key ?a')} }} }}",
        "SELECT * { { ?paper :by ?a } UNION { ?paper :year ?a } }",
        ("paper",),
    ),
    "in MINUS": placed("SELECT ?a { ?a :name ?name MINUS { @ } }"),
    "in a MINUS that shares nothing": placed("SELECT ?e { ?e :name ?name MINUS { @ } }"),
    "before MINUS": placed("SELECT ?a { @ MINUS { ?a :age 30 } }"),
    "in EXISTS": placed("SELECT ?a { ?a :name ?name FILTER EXISTS { @ } }"),
    "in NOT EXISTS": placed("SELECT ?a { ?a :name ?name FILTER NOT EXISTS { @ . } }"),
    "in EXISTS, half bound": placed(
        "SELECT ?y { ?y :title [] FILTER(!EXISTS { @ } || ?y = :p1) }", CITES, PLAIN_CITES
    ),
    "in EXISTS, joined": placed("SELECT ?a { ?a :name ?m FILTER EXISTS { @ ?a :age ?age } }"),
    "in EXISTS, sized": Case(
        f"SELECT ?a {{ ?a :name ?m FILTER EXISTS {{ {BLOCK} FILTER(km:size(?paper) > 1) }} }}",
        "SELECT ?a { ?a :name ?m FILTER EXISTS { ?p :by ?a . ?q :by ?a FILTER(?p != ?q) } }",
    ),
    "in EXISTS, on an equal set": Case(
        f"SELECT ?a {{ {BLOCK} FILTER EXISTS {{ {hybrid('?paper :year ?y', 'km:key ?y')} }} }}",
        """SELECT DISTINCT ?a { [] :by ?a . [] :year ?y
        FILTER NOT EXISTS { ?p :by ?a FILTER NOT EXISTS { ?p :year ?y } }
        FILTER NOT EXISTS { ?p :year ?y FILTER NOT EXISTS { ?p :by ?a } } }""",
    ),
    "in BIND of EXISTS": placed("SELECT ?a ?e { ?a :name ?name BIND(EXISTS { @ } AS ?e) }"),
    "in a subquery with LIMIT": sized(
        "SELECT ?a ?m { ?a :name ?m { SELECT ?a { @ } ORDER BY DESC(?n) STR(?a) LIMIT 1 } }"
    ),
    "a subquery hides its set": Case(
        f"""SELECT ?paper ?n {{ ?paper :by ?a
        {{ SELECT ?a (km:size(?paper) AS ?n) {{ {BLOCK} }} }} }}""",
        f"SELECT ?paper ?n {{ ?paper :by ?a {COUNTS} }}",
    ),
    "a subquery hides its key": placed(
        "SELECT ?a ?c { ?a :age [] { SELECT (COUNT(?a) AS ?c) { @ } } }"
    ),
    "a subquery hands on its set": Case(
        f"SELECT ?a (km:size(?paper) AS ?n) {{ {{ SELECT ?a ?paper {{ {BLOCK} }} }} }}",
        f"SELECT ?a ?n {{ {COUNTS} }}",
    ),
    "twice": Case(
        f"SELECT ?a ?x ?y {{ {hybrid('?x :by ?a', 'km:key ?a, ?x')} {CITES} }}",
        f"SELECT ?a ?x ?y {{ ?x :by ?a {PLAIN_CITES} }}",
    ),
    "twice, on equal sets": Case(f"SELECT ?a {{ {BLOCK} {BLOCK} }}", f"SELECT ?a {{ {AUTHORS} }}"),
    "grouped": sized("SELECT ?n (COUNT(*) AS ?c) { @ } GROUP BY ?n HAVING(?n > 1)"),
    "ASK": placed("ASK { @ ?a :age 41 }"),
    "CONSTRUCT": sized("CONSTRUCT { ?a :wrote ?n } { @ }"),
    "CONSTRUCT of a set": Case(
        f"CONSTRUCT {{ ?a :wrote ?paper }} {{ {BLOCK} }}",
        "CONSTRUCT { ?a :wrote ?paper } { ?paper :by ?a }",
        ("o",),
    ),
}

GRAPHS = {
    "in GRAPH": sized("SELECT ?a ?n { GRAPH :g1 { @ } }"),
    "in an absent GRAPH": placed("SELECT ?a { GRAPH :absent { @ } }"),
    "in GRAPH ?g": Case(
        f"SELECT * {{ GRAPH ?g {{ {BLOCK} }} }}",
        "SELECT * { GRAPH ?g { ?paper :by ?a } }",
        ("paper",),
    ),
    **{
        name: placed(template, hybrid("?p :by ?a", "km:key ?p, ?a"), "?p :by ?a .")
        for name, template in {
            "in a bound GRAPH ?g": "SELECT * { ?g :about ?a GRAPH ?g { @ } }",
            "in GRAPH ?g, joined": "SELECT * { GRAPH ?g { @ ?p :title ?t } ?a :name ?m }",
            "in GRAPH ?g, optional": "SELECT * { GRAPH ?g { ?a :name ?m OPTIONAL { @ } } }",
            "in GRAPH ?g, in MINUS": "SELECT * { GRAPH ?g { ?p :title ?t MINUS { @ } } }",
            "in GRAPH ?g, in EXISTS": "SELECT * { GRAPH ?g { ?p ?q ?t FILTER EXISTS { @ } } }",
            "in GRAPH ?g, filtered": "SELECT * { GRAPH ?g { @ FILTER EXISTS { ?a :name [] } } }",
            "in GRAPH and UNION": "SELECT * { GRAPH ?g { { @ } UNION { ?p :title ?t } } }",
            "in nested GRAPH": "SELECT * { GRAPH :g3 { ?x :title ?t GRAPH :g2 { @ } } }",
            "after GRAPH": "SELECT * { GRAPH :g1 { ?a :name ?m } @ }",
            "under FROM": "SELECT * FROM :g2 { @ }",
            "under FROM NAMED": "SELECT * FROM NAMED :g2 { GRAPH ?g { @ } }",
            "FROM NAMED leaves no default": "SELECT * FROM NAMED :g2 { @ }",
            "FROM leaves no named graph": "SELECT * FROM :g2 { GRAPH :g2 { @ } }",
        }.items()
    },
    "FROM sees a shared triple once": Case(
        f"SELECT ?a (km:size(?paper) AS ?n) FROM :g1 FROM :g2 {{ {BLOCK} }}",
        "SELECT ?a (COUNT(DISTINCT ?p) AS ?n) FROM :g1 FROM :g2 { ?p :by ?a } GROUP BY ?a",
    ),
    "FROM merges": Case(
        f"SELECT ?a FROM :g1 FROM :g2 {{ {hybrid('?p :by ?a ; :year ?y', 'km:key ?a')} }}",
        "SELECT DISTINCT ?a FROM :g1 FROM :g2 { ?p :by ?a ; :year ?y }",
    ),
}

_ANYWHERE = "{ ?p :by ?a } UNION { GRAPH ?h { ?p :by ?a } }"
_WROTE = "EXISTS { " + _ANYWHERE + " }"
_MATCHES = 'km:matches("?p :by ?a", "a", ?a)'

FUNCTIONS = {
    "size": Case(f"SELECT ?a (km:size(?paper) AS ?n) {{ {BLOCK} }}", f"SELECT * {{ {COUNTS} }}"),
    "size in ORDER BY and FILTER": Case(
        f"SELECT ?a {{ {BLOCK} FILTER km:size(?paper) }} ORDER BY km:size(?paper) STR(?a) LIMIT 1",
        f"SELECT ?a {{ {COUNTS} }} ORDER BY ?n STR(?a) LIMIT 1",
    ),
    "size in an aggregate": Case(
        f"SELECT (SUM(km:size(?paper)) AS ?n) {{ {BLOCK} }}",
        "SELECT (COUNT(*) AS ?n) { ?p :by ?a }",
    ),
    "size of a copied set": Case(
        f"SELECT ?a (km:size(?copy) AS ?n) {{ {BLOCK} BIND(?paper AS ?copy) }}",
        f"SELECT * {{ {COUNTS} }}",
    ),
    "size of an unbound set": Case(
        f"SELECT ?a (km:size(?paper) AS ?n) {{ ?a :name ?m OPTIONAL {{ {BLOCK} }} }}",
        f"SELECT ?a ?n {{ ?a :name ?m OPTIONAL {{ {COUNTS} }} }}",
    ),
    "size between < and >": Case(
        f"SELECT ?a {{ {BLOCK} FILTER(1<km:size(?paper)&&3>km:size(?paper)) }}",
        f"SELECT ?a {{ {COUNTS} FILTER(?n = 2) }}",
    ),
    "has": Case(
        f"SELECT ?a ?p {{ {BLOCK} ?p :year 2002 FILTER km:has(?paper, ?p) }}",
        "SELECT ?a ?p { ?p :year 2002 ; :by ?a }",
    ),
    **{
        f"has a {what}, {how}": Case(
            f"""SELECT ?p ?x {{ {hybrid(f"?p {predicate} ?set", "km:key ?p")} {bind}
            {{ SELECT DISTINCT ?x {{ [] {predicate} ?x }} }} FILTER(km:has({name}, ?x)) }}""",
            f"SELECT * {{ ?p {predicate} ?x }}",
        )
        for what, predicate in (("blank node", ":by"), ("literal", ":title"), ("number", ":year"))
        for how, bind, name in (("direct", "", "?set"), ("as JSON", "BIND(?set AS ?s)", "?s"))
    },
    "join": Case(
        f"""SELECT ?p (km:join(?t, "|") AS ?all) (km:size(?t) AS ?n)
        {{ {hybrid("?p :title ?t", "km:key ?p")} }}""",
        """SELECT ?p (COUNT(*) AS ?n)
        (IF(COUNT(*) = 1, MIN(STR(?t)), CONCAT(MIN(STR(?t)), "|", MAX(STR(?t)))) AS ?all)
        { ?p :title ?t } GROUP BY ?p""",
    ),
    "matches": placed("SELECT ?a { ?a :name ?m FILTER(@) }", _MATCHES, _WROTE),
    "matches, negated": placed("SELECT ?a { ?a :name ?m FILTER(!@) }", _MATCHES, _WROTE),
    "matches in CONSTRUCT": placed(
        "CONSTRUCT { ?a a :A } { ?a :name ?m FILTER(@) }", _MATCHES, _WROTE
    ),
    "matches in ASK": placed("ASK { ?a :age 41 FILTER(@) }", _MATCHES, _WROTE),
    "matches ignores GRAPH": Case(
        f"SELECT ?a {{ GRAPH :g3 {{ ?a :name ?m FILTER({_MATCHES}) }} }}",
        f"SELECT ?a {{ GRAPH :g3 {{ ?a :name ?m }} FILTER {_WROTE} }}",
    ),
    "matches ignores FROM": Case(
        f"SELECT ?a FROM :g3 {{ ?a :name ?m FILTER({_MATCHES}) }}",
        f"SELECT ?a {{ GRAPH :g3 {{ ?a :name ?m }} FILTER {_WROTE} }}",
    ),
    "matches with two keys": placed(
        "SELECT ?x ?z ?is { ?x :year [] . ?z :year [] BIND(@ AS ?is) }",
        f'km:matches("{CHAIN}", "?z", ?z, "x", ?x)',
        f"EXISTS {{ {PLAIN_CHAIN} }}",
    ),
    "matches with a computed pattern": Case(
        """SELECT ?a ?q { ?a :name ?m VALUES ?q { ":age" ":by" }
        FILTER km:matches(CONCAT("?a ", ?q, " []"), "a", ?a) }""",
        """SELECT ?a (":age" AS ?q) { ?a :name ?m ; :age [] }""",
    ),
    "simulates": placed(
        "SELECT ?y { ?y :title [] FILTER @ }",
        f'km:simulates("{CHAIN}", "y", ?y)',
        f"EXISTS {{ {CHAIN} }}",
    ),
    "a function in a comment or string": Case(
        """SELECT ?s { BIND("SERVICE km:nope { ?a } km:sise(?x)" AS ?s) # SERVICE km:no { km:no(
        }""",
        """SELECT ("SERVICE km:nope { ?a } km:sise(?x)" AS ?s) {}""",
    ),
}

SPELLINGS = {
    "one line with a #": placed("PREFIX h: <urn:h#> SELECT ?a { ?a :name ?m . @ }"),
    "a full IRI, lower case, SILENT": placed(
        "SELECT ?a { @ }",
        "service silent <urn:kgmatch:hybrid>{?p<urn:x:by>?a.km:options km:key?a}",
    ),
    "after a comment and tabs": placed("SELECT ?a {\t# {\n\t@ # }\n ?a :name ?m. # .\n }"),
    "another prefix": placed(
        "PREFIX k: <urn:kgmatch:> SELECT ?a { @ }",
        "SERVICE k:hybrid { ?p :by ?a . k:options k:key ?a }",
    ),
    "braces in a block's comment and string": placed(
        "SELECT ?p { @ }",
        hybrid('# }\n ?p :title "} SERVICE <urn:kgmatch:dual> { \\") ?x"', "km:key ?p"),
        "?p :by :di",
    ),
    "our own variable names": placed(
        "SELECT * { @ }",
        "SERVICE km:isomorphism { ?row :by ?row_ }",
        "?row :by ?row_",
    ),
    "three hundred triples": placed(
        "SELECT ?a { @ }", hybrid(" . ".join(f"?p{i} :by ?a" for i in range(300)), "km:key ?a")
    ),
}

_OPTIONAL = "?p :by ?a OPTIONAL { ?p :year ?y }"
_NARROWED = 'VALUES ?p { :p1 :p2 :p3 } ?p :by ?a ; :title ?t FILTER REGEX(?t, "^[ot]", "i")'
_PATH = "?a ^:by/(:cites|:extends)+/:year ?y"
_ALL = """VALUES ?a { :ann :bo :cy } ?a ^:by ?p ; ?q ?m FILTER isLiteral(?m)
    OPTIONAL { ?p :title ?t FILTER(?t != "Eight") }"""

BEYOND_TRIPLES = {
    name: placed("SELECT * { @ }", f"SERVICE km:isomorphism {{ {pattern} }}", pattern)
    for name, pattern in {
        "FILTER": '?p :title ?t FILTER(LANG(?t) = "" && STRLEN(?t) < 5)',
        "FILTER on two keys": "?p :year ?y ; :by/:age ?n FILTER(?y - ?n > 1970 && ?n < 40)",
        "VALUES": "VALUES ?a { :ann :cy :absent } ?p :by ?a",
        "a path": ":p4 :cites+ ?p . ?p :year ?y",
        "an empty path": ":p5 :cites* ?p",
        "a variable predicate": ":p2 ?q ?x",
    }.items()
} | {
    "OPTIONAL gives empty sets": Case(
        f"SELECT ?a (km:size(?y) AS ?n) {{ {hybrid(_OPTIONAL, 'km:key ?a')} }}",
        f"SELECT ?a (COUNT(DISTINCT ?y) AS ?n) {{ {_OPTIONAL} }} GROUP BY ?a",
    ),
    "each of an empty set is unbound": Case(
        f"SELECT ?p ?y {{ {hybrid(_OPTIONAL, 'km:key ?p ; km:each ?y')} }}",
        f"SELECT DISTINCT ?p ?y {{ {_OPTIONAL} }}",
    ),
    "an unbound member joins with anything": Case(
        f"SELECT ?p ?q {{ ?q :year ?y {hybrid(_OPTIONAL, 'km:key ?p ; km:each ?y')} }}",
        f"SELECT ?p ?q {{ ?q :year ?y {{ SELECT DISTINCT ?p ?y {{ {_OPTIONAL} }} }} }}",
    ),
    "a set of predicates": Case(
        f"SELECT ?p ?q {{ {hybrid('?p :by [] ; ?q :p3', 'km:key ?p')} }}",
        "SELECT ?p ?q { ?p :by [] ; ?q :p3 }",
        ("q",),
    ),
    "FILTER and VALUES narrow a set": Case(
        f"SELECT * {{ {hybrid(_NARROWED, 'km:key ?a')} }}",
        f"SELECT * {{ {_NARROWED} }}",
        ("p", "t"),
    ),
    "a path to a set": Case(
        f"SELECT * {{ {hybrid(_PATH, 'km:key ?a')} }}", f"SELECT * {{ {_PATH} }}", ("y",)
    ),
    "a predicate as the key": Case(
        f"SELECT * {{ {hybrid(':p1 ?q ?x', 'km:key ?q')} }}", "SELECT * { :p1 ?q ?x }", ("x",)
    ),
    "all constructs at once, in GRAPH ?g": Case(
        f"SELECT ?g ?a (km:size(?t) AS ?n) {{ GRAPH ?g {{ {hybrid(_ALL, 'km:key ?a')} }} }}",
        f"SELECT ?g ?a (COUNT(DISTINCT ?t) AS ?n) {{ GRAPH ?g {{ {_ALL} }} }} GROUP BY ?g ?a",
    ),
    "a FILTER in a pattern string": Case(
        """SELECT ?a { ?a :name ?m
        FILTER km:matches("?p :by ?a ; :year ?y FILTER(?y < 2002)", "a", ?a) }""",
        "SELECT DISTINCT ?a { ?a :name ?m . ?p :by ?a ; :year 2001 }",
    ),
}

CASES = SEMANTICS | BEYOND_TRIPLES | PLACES | GRAPHS | FUNCTIONS | SPELLINGS
