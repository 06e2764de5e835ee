"""Faster basic graph patterns for ordinary SPARQL on an rdflib graph."""
