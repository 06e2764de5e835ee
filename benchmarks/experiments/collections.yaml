title: Containment in graphs per venue and per entity
module: benchmarks.experiments.named_graphs
time_limit: 10
repeats: 3
repeat_seconds: 0.2
settings:
  datasets: [sp2b-250k, dbpedia-en]
  seed: 0
  per_size: 5
quick:
  time_limit: 0.5
  settings: {datasets: [generated-10000], per_size: 1}
