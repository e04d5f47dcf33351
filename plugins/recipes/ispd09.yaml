version: 1
description: An input of the ISPD 2009 contest, for the least latency range within its slew and capacitance limits.
wires: planned
delay_model: liberty
weights: {range: 1, skew: 0.3, latency: 0.05, energy: 0}
stages:
  - {use: greedy, options: {leaf_size: 1}}
  - {use: regraft, id: regraft}
  - {use: dme, options: {delay: path_length}}
  - {use: van_ginneken, options: {slew_share: 0.9}}
  - use: nearest_site
  - {use: ngspice, options: {step: 10ps, piece: 500um}}
  - use: tuning
  - {use: files, options: {formats: [ispd, tree]}}
  - use: read_back
  - use: html_report
