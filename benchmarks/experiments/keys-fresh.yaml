title: The first 100,000 matches, by the number of keys, on fresh patterns
module: benchmarks.experiments.keys
time_limit: 10
repeats: 3
repeat_seconds: 0.05
settings:
  datasets: [sp2b-250k, dbpedia-en]
  keys: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  limit: 100000
  seed: 1
  per_size: 5
