# A made-up technology of about 65 nm, with its own cells. generate_demo.py writes them.
version: 1
name: demo
layers:
  m1: {r: 2.4ohm/um, c: 0.16fF/um}
  m2: {r: 1.8ohm/um, c: 0.15fF/um}
  m3: {r: 0.9ohm/um, c: 0.14fF/um}
  m4: {r: 0.9ohm/um, c: 0.14fF/um}
  m5: {r: 0.2ohm/um, c: 0.13fF/um}
vias: {v1: 4ohm, v2: 4ohm, v3: 3ohm, v4: 1.5ohm}
clock_layer: m4
signal_layer: m2
min_clock_layer: m3
max_slew: 90ps
lef: [demo/demo.lef]
lib: [demo/demo.lib]
