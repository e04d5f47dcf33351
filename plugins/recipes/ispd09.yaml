version: 1
description: An input of the ISPD 2009 contest, for the least latency range within its slew and capacitance limits.
wires: planned
delay_model: liberty
# The contest simulates 2.8 ns after each edge.
limits: {latency: 2.5ns}
weights: {range: 1, skew: 0.3, latency: 0.15, energy: 0}
stages:
  - {use: greedy, options: {leaf_size: 1}}
  - {use: regraft, id: regraft}
  - {use: dme, options: {delay: path_length}}
  - {use: van_ginneken, options: {slew_share: 0.8}}
  - use: nearest_site
  - use: sensitivity_sizing
  - use: rebalance
  - {use: ngspice, id: ngspice, options: {step: 10ps, piece: 500um}}
  - {use: tuning, id: tuning}
  - {use: files, options: {formats: [ispd, tree]}}
  - use: read_back
  - use: html_report
