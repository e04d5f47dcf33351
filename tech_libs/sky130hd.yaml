# Wire figures and unusable cells are those of OpenROAD-flow-scripts' sky130hd platform (8c009b0b).
# Bring your own LEF and Liberty.
version: 1
name: sky130hd
layers:
  li1: {r: 71.76ohm/um, c: 0.1499fF/um}
  met1: {r: 1.20565ohm/um, c: 0.172375fF/um}
  met2: {r: 1.22132ohm/um, c: 0.136233fF/um}
  met3: {r: 0.166281ohm/um, c: 0.214962fF/um}
  met4: {r: 0.168093ohm/um, c: 0.148128fF/um}
  met5: {r: 0.0183558ohm/um, c: 0.154087fF/um}
vias:
  mcon: 9.249146ohm
  via: 4.5ohm
  via2: 3.368786ohm
  via3: 0.376635ohm
  via4: 0.0058ohm
clock_layer: met3
signal_layer: met1
min_clock_layer: met3
dont_use: ["sky130_fd_sc_hd__probe*", "sky130_fd_sc_hd__lpflow_*"]
clock_slew: 300ps
recognised_by: {site: unithd, top_layer: met5}
