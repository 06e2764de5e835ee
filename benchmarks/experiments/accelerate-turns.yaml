title: SP2Bench queries that accelerate cannot help much, timed in turns
module: benchmarks.experiments.accelerate_turns
time_limit: 60
repeats: 1
settings:
  data_sets: [sp2b-10k, sp2b-50k]
  names: [q1, q2, q9, q10, q11, q12a, q12c]
  seconds: 3
quick:
  settings:
    data_sets: [generated-2500]
    names: [lookup]
    seconds: 0.2
    queries:
      lookup: 'SELECT ?year { ?journal a bench:Journal ; dcterms:issued ?year }'
