title: All fragments in 10% of 4,000 to 40,000 molecules, on two threads
module: benchmarks.experiments.mining_growth
x_label: molecules
time_limit: 300
repeats: 1
settings: {molecules: aids-40k, sizes: [4000, 12000, 40000], share: 0.1}
quick:
  settings: {molecules: generated-400, sizes: [100, 400], share: 0.3}
