title: Containment in 40,000 molecules, against Oxigraph
module: benchmarks.experiments.containment
time_limit: 5
settings:
  dataset: aids-40k
  contenders: []
  sampled: [auto, "Oxigraph, EXISTS", "Oxigraph, join"]
  every: 50
quick:
  time_limit: 0.5
  settings: {dataset: generated-100, every: 1}
