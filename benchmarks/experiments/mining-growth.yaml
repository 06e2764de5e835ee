title: Fragments in 10% of the molecules, on two threads
module: benchmarks.experiments.mining_growth
x_label: molecules
time_limit: 900
repeats: 1
settings:
  molecules: aids-40k
  share: 0.1
  series:
    - {sizes: [4000, 12000, 40000], max_edges: 8}
    - {sizes: [4000, 12000, 40000]}
quick:
  settings: {molecules: generated-400, share: 0.3, series: [{sizes: [100, 400]}]}
