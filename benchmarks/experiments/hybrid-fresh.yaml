title: All matches with 1 and 3 keys, on fresh patterns
module: benchmarks.experiments.hybrid
time_limit: 10
settings:
  datasets: [sp2b-250k, dbpedia-en]
  keys: [1, 3]
  seed: 1
  per_size: 5
