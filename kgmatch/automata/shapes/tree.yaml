# A tree whose edges all lead away from its root.
start: branch
rules:
  - state: branch
    children: [{state: branch, many: true}]
