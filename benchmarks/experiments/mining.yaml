title: All frequent fragments, from a file to Python objects, on two threads
module: benchmarks.experiments.mining
x_label: file, support
time_limit: 60
repeats: 3
repeat_seconds: 5
settings:
  questions:
    - {data: Compound_422, support: 42, patterns: 15966}
    - {data: Chemical_340, support: 34, patterns: 844}
quick:
  repeats: 1
  settings:
    questions: [{data: generated-50, support: 20}]
