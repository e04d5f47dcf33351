version: 1
description: A buffered tree over a CSV of 1,000 sinks, round one blockage.
extends: default
technology: demo
inputs:
  sinks: sinks.csv
source: [0um, 150um]
obstacles:
  - {box: [160, 110, 240, 190], blocks: placement}
