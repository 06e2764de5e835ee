title: The best subgraph that an automaton accepts
module: benchmarks.experiments.automata
time_limit: 120
settings:
  grids: [[6, 50], [4, 500]]
  molecules: [aids-40k.gfu.gz]
  wide_graphs: true
quick:
  time_limit: 10
  settings:
    grids: [[4, 10]]
    molecules: [generated-100]
    wide_graphs: false
