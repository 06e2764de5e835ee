"""The IRIs that SP2Bench's data and queries use."""

PREFIXES = {
    "bench": "http://localhost/vocabulary/bench/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "person": "http://localhost/persons/",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "swrc": "http://swrc.ontoware.org/ontology#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
PUBLICATIONS = "http://localhost/publications/"
UNKNOWN_DOCUMENT = "<http://localhost/misc/UnknownDocument>"
ERDOES = "<http://localhost/persons/Paul_Erdoes>"


def in_full(name: str) -> str:
    """The N-Triples text of a prefixed name."""
    prefix, _, local = name.partition(":")
    return f"<{PREFIXES[prefix]}{local}>"
