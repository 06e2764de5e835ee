title: Containment in nanopublications
module: benchmarks.experiments.named_graphs
time_limit: 1
repeats: 3
repeat_seconds: 0.1
settings:
  datasets: [nanopubs-coda]
  seed: 0
  per_size: 5
quick:
  time_limit: 0.5
  settings: {datasets: [generated-10000], seed: 1, per_size: 1}
