"""Frequent subgraph mining. Private."""
