version: 1
description: The default tree, with a Monte Carlo analysis of its skew and latency.
extends: default
insert:
  - {use: monte_carlo, before: write}
options:
  report:
    sections: [summary, limits, variation, layout, histograms, cells, stages, recipe]
