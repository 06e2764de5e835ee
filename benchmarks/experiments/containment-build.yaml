title: Building and opening the index of molecules
module: benchmarks.experiments.containment_build
time_limit: 120
x_label: graphs
settings:
  dataset: aids-40k
  sizes: [4000, 12000, 40000]
quick:
  repeats: 1
  settings: {dataset: generated-200, sizes: [100, 200]}
