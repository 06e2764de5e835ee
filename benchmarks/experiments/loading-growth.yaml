title: Loading 1 to 10 million triples
module: benchmarks.experiments.loading
time_limit: 300
repeats: 3
repeat_seconds: 10
settings:
  datasets: [generated-1000000, generated-2000000, generated-5000000, generated-10000000]
  contenders: [kgmatch]
