title: Two threads against one
module: benchmarks.experiments.threads
time_limit: 10
repeats: 3
repeat_seconds: 10
settings:
  datasets: [sp2b-250k, dbpedia-en]
  keys: [3, all]
  longer_than: 1
  per_size: 3
quick:
  settings: {datasets: [generated-10000], keys: [all], longer_than: 0.1, seed: 0, per_size: 1}
  repeats: 1
