# Wire figures and unusable cells are those of OpenROAD-flow-scripts' nangate45 platform (8c009b0b).
# Bring your own LEF and Liberty.
version: 1
name: nangate45
layers:
  metal1: {r: 5.4286ohm/um, c: 0.0741819fF/um}
  metal2: {r: 3.57167ohm/um, c: 0.0833611fF/um}
  metal3: {r: 3.57147ohm/um, c: 0.103981fF/um}
  metal4: {r: 1.50001ohm/um, c: 0.11915fF/um}
  metal5: {r: 1.5ohm/um, c: 0.109256fF/um}
  metal6: {r: 1.5ohm/um, c: 0.114168fF/um}
  metal7: {r: 0.187501ohm/um, c: 0.117491fF/um}
  metal8: {r: 0.187501ohm/um, c: 0.0945346fF/um}
  metal9: {r: 0.0374996ohm/um, c: 0.106091fF/um}
  metal10: {r: 0.0375ohm/um, c: 0.737095fF/um}
clock_layer: metal5
signal_layer: metal3
min_clock_layer: metal4
dont_use: ["TAPCELL_X1", "FILLCELL_X1", "AOI211_X1", "OAI211_X1"]
clock_slew: 80ps
recognised_by: {site: FreePDK45_38x28_10R_NP_162NW_34O, top_layer: metal10}
