version: 1
description: Mends the skew of a routed clock from its SPEF, with few changes, which the router then connects.
wires: measured
delay_model: liberty
weights: {skew: 1, latency: 0.15, energy: 0.15, duty: 0.6, changes: 0.5}
stages:
  - use: existing_tree
  - use: routed_parasitics
  - use: local_search
  - use: files
  - use: read_back
  - use: html_report
