title: The lightest tree as a grid gets longer
module: benchmarks.experiments.automata
time_limit: 20
repeats: 3
repeat_seconds: 3
x_label: rows of the grid
settings:
  growth: true
  grids: [[4, 250], [4, 1000], [4, 4000], [4, 16000], [6, 25], [6, 100], [6, 400], [6, 1600]]
quick:
  time_limit: 10
  settings:
    grids: [[4, 10], [4, 40]]
