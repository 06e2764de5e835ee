title: The spectral method against gSpan
module: benchmarks.experiments.mining_spectral
x_label: min_nodes
time_limit: 3
repeats: 3
repeat_seconds: 0.2
settings:
  collections:
    17 to 21 of 22 nodes planted:
      nodes: 22
      planted: &sizes [17, 17, 18, 18, 19, 19, 20, 20, 21, 21]
      members: 10
      min_support: 10
      min_nodes: [16, 18, 19, 20, 21, 22]
    17 to 21 of 30 nodes planted:
      nodes: 30
      planted: *sizes
      members: 10
      min_support: 10
      min_nodes: [18, 21, 26, 28, 29, 30]
    Compound_422:
      molecules: Compound_422
      min_support: 42
      min_nodes: [2, 10, 15, 20, 25]
    AIDS molecules of 22 atoms:
      molecules: aids-40k
      nodes: 22
      min_support: 10
      min_nodes: [14, 18, 20, 21, 22]
quick:
  repeats: 1
  settings:
    collections:
      11 to 12 of 13 nodes planted:
        {nodes: 13, planted: [11, 12, 12], members: 4, min_support: 4, min_nodes: [10, 12, 13]}
