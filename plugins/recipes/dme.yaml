version: 1
description: An unbuffered zero-skew tree over a list of sinks.
wires: planned
delay_model: elmore
stages:
  - use: bipartition
  - use: dme
  - use: files
  - use: read_back
  - use: html_report
