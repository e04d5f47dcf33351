version: 1
description: An unbuffered tree over a list of sinks, with the least wire for zero skew or for `limits.skew`.
wires: planned
delay_model: elmore
stages:
  - use: greedy
  - {use: regraft, id: regraft}
  - use: dme
  - use: files
  - use: read_back
  - use: html_report
