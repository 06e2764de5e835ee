# A path that follows the edges' direction. A single node is a path too.
start: step
rules:
  - state: step
    children: [{state: step}]
  - state: step
