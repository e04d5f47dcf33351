# Wire figures and unusable cells are those of OpenROAD-flow-scripts' asap7 platform (8c009b0b).
# Bring your own LEF and Liberty.
version: 1
name: asap7
layers:
  M1: {r: 70.4175ohm/um}  # the platform has no real capacitance for it
  M2: {r: 29.7127ohm/um, c: 0.174942fF/um}
  M3: {r: 31.287ohm/um, c: 0.155554fF/um}
  M4: {r: 18.0365ohm/um, c: 0.178475fF/um}
  M5: {r: 18.9935ohm/um, c: 0.164264fF/um}
  M6: {r: 11.8796ohm/um, c: 0.187426fF/um}
  M7: {r: 12.5096ohm/um, c: 0.162979fF/um}
  M8: {r: 8.44765ohm/um, c: 0.103962fF/um}
  M9: {r: 8.89556ohm/um, c: 0.0928446fF/um}
vias:
  V1: 17.2ohm
  V2: 17.2ohm
  V3: 17.2ohm
  V4: 11.8ohm
  V5: 11.8ohm
  V6: 8.2ohm
  V7: 8.2ohm
  V8: 6.3ohm
  V9: 6.3ohm
clock_wire: {r: 21.4161ohm/um, c: 0.145426fF/um}
signal_wire: {r: 26.5684ohm/um, c: 0.16579fF/um}
min_clock_layer: M4
max_signal_layer: M7
dont_use: ["*x1p*_ASAP7*", "*xp*_ASAP7*", "SDF*", "ICG*"]
clock_slew: 100ps
recognised_by: {site: asap7sc7p5t, top_layer: Pad}
