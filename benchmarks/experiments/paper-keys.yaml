title: "The paper's figures 7 and 8: the first 100,000 matches, by the number of keys"
module: benchmarks.experiments.paper
x_label: keys
time_limit: 10
repeats: 3
repeat_seconds: 0.05
settings:
  sizes: # Patterns are drawn from the first, and run on the second.
    sp2b-250k: [50000, 250000]
    dbpedia-en: [50000, 500000]
  keys: [0, 1, 2, 3, 4, 6, 8, 10]
  limit: 100000
  seed: 0
  per_size: 10
quick:
  settings:
    sizes: {generated-10000: [2500, 10000]}
    per_size: 1
