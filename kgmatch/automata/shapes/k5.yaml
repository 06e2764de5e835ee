# A subdivision of K5, whatever the edges' direction: each of the nodes a to e has a path to every
# later one. A state names the node that a path is heading for.
start: a
rules:
  - state: a
    children:
      - {state: to_b, direction: any}
      - {state: to_c, direction: any}
      - {state: to_d, direction: any}
      - {state: to_e, direction: any}
  - state: to_b  # b
    children:
      - {state: to_c, direction: any}
      - {state: to_d, direction: any}
      - {state: to_e, direction: any}
  - state: to_c  # c
    children: [{closes: to_c}, {state: to_d, direction: any}, {state: to_e, direction: any}]
  - state: to_d  # d
    children: [{closes: to_d}, {closes: to_d}, {state: to_e, direction: any}]
  - state: to_e  # e
    children: [{closes: to_e}, {closes: to_e}, {closes: to_e}]
  # The nodes along the paths.
  - {state: to_b, children: [{state: to_b, direction: any}]}
  - {state: to_c, children: [{state: to_c, direction: any}]}
  - {state: to_d, children: [{state: to_d, direction: any}]}
  - {state: to_e, children: [{state: to_e, direction: any}]}
