"""Graph automata: the lightest or heaviest subgraph of a given shape."""
