title: "The paper's figures 5 and 6: three keys, the first 100,000 matches"
module: benchmarks.experiments.paper
x_label: triples
time_limit: 1
repeats: 3
repeat_seconds: 0.05
settings:
  sizes:
    sp2b-250k: [50000, 100000, 150000, 200000, 250000]
    dbpedia-en: [50000, 100000, 300000, 500000]
  keys: 3
  limit: 100000
  seed: 0
  per_size: 10
quick:
  time_limit: 0.2
  settings:
    sizes: {generated-10000: [2500, 5000, 10000]}
    per_size: 1
