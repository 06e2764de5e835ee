title: One row per entity, end to end through the host
module: benchmarks.experiments.sparql
time_limit: 20
settings:
  data_set: sp2b-250k
  hosts: [Oxigraph, rdflib]
  # A branch is a many-valued property of the key, with what hangs from it. The answer has the
  # label, the size of each `count` and the joined values of each `list`.
  questions:
    co-authors:
      key: author
      label: foaf:name
      branches:
        - pattern: '?article dc:creator ?author, ?coauthor ; swrc:journal ?journal'
          count: [article, coauthor, journal]
          differs: coauthor
    venues:
      key: author
      label: foaf:name
      branches:
        - pattern: '?article dc:creator ?author ; swrc:journal ?journal'
          count: [article, journal]
        - pattern: '?paper dc:creator ?author ; dcterms:partOf ?proceedings'
          count: [paper, proceedings]
    editors:
      key: editor
      label: foaf:name
      branches:
        - pattern: '?volume swrc:editor ?editor ; dc:title ?title'
          list: [title]
        - pattern: '?paper dc:creator ?editor, ?coauthor'
          count: [paper, coauthor]
          differs: coauthor
    journals:
      key: journal
      label: dc:title
      branches:
        - pattern: '?article swrc:journal ?journal ; dc:creator ?author'
          count: [article, author]
        - pattern: '?journal swrc:editor ?editor . ?editor foaf:name ?name'
          list: [name]
    proceedings:
      key: proceedings
      label: dc:title
      branches:
        - pattern: '?paper dcterms:partOf ?proceedings ; dc:creator ?author'
          count: [paper, author]
        - pattern: '?proceedings swrc:editor ?editor . ?editor foaf:name ?name'
          list: [name]
  # With three branches, the rows of a plain join multiply further. rdflib would take minutes.
  wider_hosts: [Oxigraph]
  wider_questions:
    authors:
      key: author
      label: foaf:name
      branches:
        - pattern: '?article dc:creator ?author ; swrc:journal ?journal'
          count: [article, journal]
        - pattern: '?paper dc:creator ?author ; dcterms:partOf ?proceedings'
          count: [paper, proceedings]
        - pattern: '?work dc:creator ?author, ?coauthor'
          count: [coauthor]
          differs: coauthor
    editors:
      key: editor
      label: foaf:name
      branches:
        - pattern: '?volume swrc:editor ?editor ; dc:title ?title'
          list: [title]
        - pattern: '?article dc:creator ?editor ; swrc:journal ?journal'
          count: [article, journal]
        - pattern: '?work dc:creator ?editor, ?coauthor'
          count: [coauthor]
          differs: coauthor
quick:
  time_limit: 10
  settings: {data_set: generated-5000}
