title: The interval tree against a linear check
module: benchmarks.experiments.spectral_paper
x_label: mean nodes per graph
repeats: 50
settings:
  n_graphs: 1000
  query_nodes: 100
  graph_nodes: [60, 80, 100, 110, 120, 200, 300, 400]
quick:
  settings: {n_graphs: 50, query_nodes: 20, graph_nodes: [15, 40]}
