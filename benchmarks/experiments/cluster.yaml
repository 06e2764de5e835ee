title: Shards and searches on one and two Dask workers
module: benchmarks.experiments.cluster
time_limit: 900
repeats: 3
repeat_seconds: 2
settings:
  dataset: aids-40k
  copies: [1, 10]
  every: 15
  memory_limit: 2GB
  chain: 9
quick:
  repeats: 1
  settings: {dataset: generated-300, copies: [2], every: 1, chain: 3}
