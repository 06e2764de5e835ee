# Two nodes joined by three separate paths, whatever the edges' direction.
start: first
rules:
  - state: first
    children: [{state: out, direction: any}, {closes: back}, {closes: back}]
  - state: out
    children: [{state: out, direction: any}]
  - state: out
    children: [{state: back, direction: any}, {state: back, direction: any}]
  - state: back
    children: [{state: back, direction: any}]
