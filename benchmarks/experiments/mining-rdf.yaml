title: Closed patterns of RDF collections
module: benchmarks.experiments.mining_rdf
time_limit: 60
repeats: 1
settings:
  questions:
    nanopubs-coda, 5%, 6 edges: {source: nanopubs-coda.tar.gz, min_support: 0.05, max_edges: 6}
    nanopubs-coda, 5%, any size: {source: nanopubs-coda.tar.gz, min_support: 0.05}
    pathways, 50%, 4 edges:
      {source: wikipathways-sars-cov-2.tar.gz, graph_per_file: true, min_support: 0.5, max_edges: 4}
quick:
  settings:
    questions:
      SP2Bench-style, 2 edges:
        {source: generated-10000, graph_per_file: true, min_support: 1, max_edges: 2}
