title: Containment in 40,000 molecules
module: benchmarks.experiments.containment
time_limit: 30
repeat_seconds: 0.15
settings:
  dataset: aids-40k
  contenders: [auto, scan, spectral, RDKit]
  sampled: [decomposition, "auto, 1 thread", "scan, 1 thread", igraph]
  every: 5
quick:
  settings: {dataset: generated-300, every: 1}
