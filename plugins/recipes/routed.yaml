version: 1
description: A buffered, legal tree with its wires drawn on tracks, sized, snaked for skew and shielded.
wires: estimated
delay_model: liberty
stages:
  - use: bipartition
  - use: dme
  - use: van_ginneken
  - use: nearest_site
  - {use: sensitivity_sizing, options: {spacings: [1]}}
  - use: local_search
  - {use: trunk_shields, options: {style: shield, share: 0.7}}
  - use: tracks
  - {use: files, options: {formats: [def, verilog, spef, tree, eco, guides, gds]}}
  - use: read_back
  - use: html_report
