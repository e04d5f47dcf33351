# Wire figures and unusable cells are those of OpenROAD-flow-scripts' gf180 platform (8c009b0b).
# Bring your own LEF and Liberty.
version: 1
name: gf180
layers:
  Metal2: {r: 0.225636ohm/um, c: 0.135357fF/um}
  Metal3: {r: 0.225636ohm/um, c: 0.146141fF/um}
  Metal4: {r: 0.225637ohm/um, c: 0.150688fF/um}
  Metal5: {r: 0.0585545ohm/um, c: 0.155595fF/um}
vias:
  Via1: 4.5ohm
  Via2: 4.5ohm
  Via3: 4.5ohm
  Via4: 4.5ohm
clock_layer: Metal4
signal_layer: Metal2
dont_use: ["*_1"]
clock_slew: 450ps
recognised_by: {site: GF018hv5v_mcu_sc7, top_layer: Metal5}
