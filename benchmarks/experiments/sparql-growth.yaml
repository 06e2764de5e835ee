title: A block joined with a triple pattern, as both grow
module: benchmarks.experiments.sparql_growth
x_label: Rows
time_limit: 20
settings:
  sizes: [2500, 5000, 10000, 20000]
  hosts: [Oxigraph, rdflib]
  # The block stands at the @.
  places:
    first: '@ ?a :year ?y'
    second: '?a :year ?y . @'
    between: '?a a :C . @ ?a :year ?y'
    in OPTIONAL: '?a :year ?y OPTIONAL { @ }'
    in EXISTS: '?a :year ?y FILTER EXISTS { @ }'
quick:
  settings: {sizes: [200, 400]}
