title: All matches with 1 and 3 keys, beside GROUP BY
module: benchmarks.experiments.hybrid
time_limit: 10
settings:
  datasets: [sp2b-250k, dbpedia-en]
  keys: [1, 3]
quick:
  time_limit: 0.5
  settings: {datasets: [generated-10000], seed: 0, per_size: 1}
