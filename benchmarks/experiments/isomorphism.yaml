title: Subgraph isomorphism, the first 100,000 embeddings
module: benchmarks.experiments.isomorphism
time_limit: 10
settings:
  datasets: [sp2b-250k, dbpedia-en]
  limit: 100000
quick:
  time_limit: 0.5
  settings: {datasets: [generated-10000], seed: 0, per_size: 1}
