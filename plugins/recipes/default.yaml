version: 1
description: A buffered, legal tree whose wires a router will draw.
wires: estimated
delay_model: liberty
stages:
  - use: bipartition
  - use: dme
  - use: van_ginneken
  - use: trunk_shields
  - use: nearest_site
  - use: local_search
  - use: files
  - use: read_back
  - use: html_report
