# A subdivision of K3,3, whatever the edges' direction: three nodes of kind a, each with a path to
# the nodes b, c and d. A state names the node that a path is heading for.
start: first_a
rules:
  - state: first_a
    children:
      - {state: to_b, direction: any}
      - {state: to_c, direction: any}
      - {state: to_d, direction: any}
  - state: to_b  # b
    children: [{state: to_a, direction: any}, {state: to_a, direction: any}]
  - state: to_a  # the other two of kind a
    children: [{state: to_c, direction: any}, {state: to_d, direction: any}]
  - state: to_c  # c
    children: [{closes: to_c}, {closes: to_c}]
  - state: to_d  # d
    children: [{closes: to_d}, {closes: to_d}]
  # The nodes along the paths.
  - {state: to_a, children: [{state: to_a, direction: any}]}
  - {state: to_b, children: [{state: to_b, direction: any}]}
  - {state: to_c, children: [{state: to_c, direction: any}]}
  - {state: to_d, children: [{state: to_d, direction: any}]}
