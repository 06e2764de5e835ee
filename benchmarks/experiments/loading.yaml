title: Loading a file, beside Oxigraph's bulk_load into memory
module: benchmarks.experiments.loading
time_limit: 120
repeats: 3
repeat_seconds: 30
settings:
  datasets: [dbpedia-en, sp2b-1M]
  contenders: [kgmatch, Oxigraph]
quick:
  repeats: 1
  settings: {datasets: [generated-10000]}
