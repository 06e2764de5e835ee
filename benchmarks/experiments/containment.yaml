title: Containment in 40,000 molecules
module: benchmarks.experiments.containment
repeat_seconds: 0.1
settings:
  dataset: aids-40k
  every:
    {auto: 1, scan: 1, spectral: 1, RDKit: 1, decomposition: 5, "auto, 1 thread": 5, "scan, 1 thread": 5}
quick:
  settings: {dataset: generated-300}
