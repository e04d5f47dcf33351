version: 1
description: Keeps the clock tree that the DEF has, by any tool, and mends it with few changes.
wires: guided
delay_model: liberty
weights: {skew: 0.8, latency: 0.15, energy: 0.15, duty: 0.15, changes: 1.9}
effort: low
stages:
  - use: existing_tree
  - {use: reattach, id: reattach}
  - {use: local_search, options: {work: 2}}
  - use: files
  - use: read_back
  - use: html_report
