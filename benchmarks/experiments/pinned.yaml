title: Patterns pinned by a constant, on 100,000 and 10 million triples
module: benchmarks.experiments.pinned
time_limit: 10
repeats: 500
settings:
  sizes: [100000, 10000000]
  patterns:
    one lookup:
      pattern: '?journal dc:title "Journal 1 (1940)" ; dcterms:issued ?year'
      keys: [journal]
    authors:
      pattern: >-
        ?journal dc:title "Journal 1 (1950)" .
        ?paper swrc:journal ?journal ; dc:title ?title ; dc:creator ?author .
        ?author foaf:name ?name
      keys: [author]
    with classes:
      pattern: >-
        ?paper a bench:Article ; dc:creator ?author ; swrc:journal ?journal .
        ?author a foaf:Person . ?journal dc:title "Journal 1 (1950)"
      keys: [paper]
    simulation:
      pattern: >-
        ?journal dc:title "Journal 1 (1950)" .
        ?paper swrc:journal ?journal ; a ?class ; swrc:pages ?pages ; dc:creator ?author
      semantics: dual
    embeddings:
      pattern: >-
        ?journal dc:title "Journal 1 (1950)" .
        ?one swrc:journal ?journal ; dc:creator ?author .
        ?other swrc:journal ?journal ; dc:creator ?author
      semantics: isomorphism
quick:
  title: Patterns pinned by a constant
  repeats: 50
  settings: {sizes: [10000, 100000]}
