title: Containment in 40,000 molecules, against igraph and Oxigraph
module: benchmarks.experiments.containment
time_limit: 10
settings:
  dataset: aids-40k
  every:
    auto: 25
    scan: 25
    scan, 1 thread: 25
    spectral, 1 thread: 25
    igraph: 25
    Oxigraph, join: 100
quick:
  time_limit: 0.5
  settings: {dataset: generated-100}
