version: 1
description: A buffered, legal tree whose wires a router will draw.
wires: guided
delay_model: liberty
weights: {duty: 0.4}
stages:
  - use: unmirror
  - use: bipartition
  - use: dme
  - use: van_ginneken
  - {use: trunk_shields, options: {share: 1}}
  - use: nearest_site
  - use: local_search
  - use: files
  - use: read_back
  - use: html_report
