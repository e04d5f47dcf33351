# Stored by the first release. Never edit it: every later release must open it as it is.
version: 1
description: Keys that a list of sinks can use.
extends: default
technology: technology_v1.yaml
inputs: {sinks: sinks_v1.csv, format: csv}
corners: {}
env: {A: b}
source: [0um, 0um]
limits: {skew: 20ps, slew: 80ps, latency: 2ns, fanout: 16, load: 0.2pF, source_fanout: 2}
weights: {skew: 0.5, latency: 1, energy: 2}
cells: {allowed: ["BUF_*"], dont_use: [BUF_X16], inverters: false, padding: 1}
keep: {existing_tree: false, cells: [], nets: []}
pins:
  stop: []
  exclude: [d]
  offsets: {a: -5ps}
  skew_groups: {alone: [c]}
  macro_latency: true
  inner_latency: {b: 3ps}
obstacles:
  - {box: [20, 20, 30, 30], blocks: placement}
  - {polygon: [[60, 60], [70, 60], [70, 70], [60, 70]], blocks: both}
wires: estimated
delay_model: liberty
effort: low
seed: 7
remove: [report]
replace:
  topology: {use: matching, options: {leaf_size: 8}}
insert:
  - {use: local_search, id: polish, before: write, options: {work: 0.5}}
options:
  buffering: {pitch: 30um, candidates: 32}
  shielding: {share: 1, style: spacing, spacing: 3, trust: 0}
  legalization: {reach: 2, shove: false}
  write: {formats: [def, verilog, spef, tree]}
