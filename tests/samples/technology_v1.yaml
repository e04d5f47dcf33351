# Stored by the first release. Never edit it: every later release must open it as it is.
version: 1
name: stored
layers:
  m1: {r: 2ohm/um}
  m2: {r: 0.5ohm/um, c: 0.2fF/um}
vias: {v1: 4ohm}
clock_layer: m2
signal_wire: {r: 1ohm/um, c: 0.1fF/um}
min_clock_layer: m2
max_clock_layer: m2
coupling_share: 0.4
dont_use: [BUF_X1]
max_slew: 100ps
lef: [../../tech_libs/demo/demo.lef]
lib: [../../tech_libs/demo/demo.lib]
