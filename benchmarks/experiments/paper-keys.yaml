title: "The paper's figures 7 and 8: the first 100,000 matches, by the number of keys"
module: benchmarks.experiments.paper
x_label: keys
time_limit: 10
repeats: 3
repeat_seconds: 0.05
settings:
  sizes:
    sp2b-250k: [250000]
    dbpedia-en: [500000]
  keys: [0, 1, 2, 3, 4, 6, 8, 10]
  limit: 100000
  seed: 0
  per_size: 10
quick:
  settings:
    sizes: {generated-10000: [10000]}
    per_size: 1
