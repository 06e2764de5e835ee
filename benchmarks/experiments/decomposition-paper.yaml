title: The decomposition paper's experiments
module: benchmarks.experiments.decomposition_paper
x_label: x
repeats: 10
repeat_seconds: 0.03
settings:
  query_edges: [10, 30, 50, 70, 90]
  holders: [0, 50, 100]
  graph_edges: [50, 100, 200, 400]
  graphs: [100, 400, 1600, 6400]
  more_graphs: 2000
  per_point: 5
quick:
  settings:
    {query_edges: [10], holders: [100], graph_edges: [50], graphs: [50], more_graphs: 20, per_point: 1}
