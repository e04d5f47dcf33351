version: 1
description: Buffers the nets named in `signal_nets` for slack, instead of building a clock tree.
wires: estimated
delay_model: liberty
limits:
  source_fanout: 1000000  # a signal's port drives what it drove before
stages:
  - use: router_tree
  - use: slack_buffering
  - use: files
  - use: read_back
  - use: html_report
