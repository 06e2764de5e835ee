# A cycle that follows the edges' direction. A self-loop is a cycle of one edge.
start: first
rules:
  - state: first
    children: [{state: rest}, {closes: rest}]
  - state: rest
    children: [{state: rest}]
