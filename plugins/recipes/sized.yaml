version: 1
description: The default tree, with wider wires on the nets where they save the most latency.
extends: default
insert:
  - {use: sensitivity_sizing, before: balancing}
