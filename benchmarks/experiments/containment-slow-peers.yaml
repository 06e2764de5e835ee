title: Containment in 40,000 molecules, against igraph and Oxigraph
module: benchmarks.experiments.containment
time_limit: 10
settings:
  dataset: aids-40k
  every:
    auto: 15
    scan: 15
    scan, 1 thread: 15
    spectral, 1 thread: 15
    igraph: 15
    Oxigraph, join: 105
quick:
  time_limit: 0.5
  settings: {dataset: generated-100}
