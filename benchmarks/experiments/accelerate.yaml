title: The SP2Bench queries in rdflib, with and without accelerate
module: benchmarks.experiments.accelerate
time_limit: 15
repeats: 15
settings:
  data_sets: [sp2b-10k, sp2b-50k]
  # rdflib alone needs seconds for these on the first data set, and is not run on the larger ones.
  slow: [q4, q5a, q5b, q6, q8, q12b]
quick:
  time_limit: 2
  repeats: 3
  settings:
    data_sets: [generated-2500]
    slow: []
    # In place of the official queries, which come with the real data.
    queries:
      lookup: 'SELECT ?year { ?journal a bench:Journal ; dcterms:issued ?year }'
      join: >-
        SELECT DISTINCT ?author { ?one a bench:Article ; dc:creator ?author .
        ?other a bench:Article ; dc:creator ?author ; swrc:month ?month }
      equality: >-
        SELECT ?one ?other { ?one swrc:month ?month . ?other swrc:volume ?volume
        FILTER(?month = ?volume) }
      optional: >-
        SELECT ?one ?other { ?one a bench:Journal ; dcterms:issued ?year
        OPTIONAL { ?other a bench:Article ; swrc:pages ?pages FILTER(?pages = ?year) } }
