version: 1
description: A buffered, legal tree whose wires a router will draw.
wires: guided
delay_model: liberty
weights: {skew: 0.8, latency: 0.7, energy: 1.2, duty: 0.6}
starts: 8
stages:
  - use: bipartition
  - use: dme
  - use: van_ginneken
  - {use: trunk_shields, options: {share: 1, leaves: true}}
  - use: nearest_site
  - use: local_search
  - use: files
  - use: read_back
  - use: html_report
