version: 1
description: The default tree, then skewed for the least period and negative slack. Needs OpenSTA.
extends: default
weights: {period: 3, negative_slack: 1.2, hold: 0.6, windows: 2}
insert:
  - {use: skew_schedule, before: balancing}
  - {use: time_paths, after: balancing}
  - {use: files, id: write_slack, after: write, options: {formats: [latency, paths]}}
# The first round has no paths to schedule yet, so it builds the balanced tree, which the others must beat.
repeat:
  - {from: schedule, to: paths, times: 3}
options:
  report:
    sections: [summary, limits, slack, layout, histograms, cells, stages, recipe]
