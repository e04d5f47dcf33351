# Wire figures and unusable cells are those of OpenROAD-flow-scripts' ihp-sg13g2 platform (8c009b0b).
# Bring your own LEF and Liberty.
version: 1
name: ihp-sg13g2
layers:
  Metal1: {r: 8.54576ohm/um}  # the platform has no real capacitance for it
  Metal2: {r: 0.44ohm/um, c: 0.169121fF/um}
  Metal3: {r: 0.44ohm/um, c: 0.182832fF/um}
  Metal4: {r: 0.439998ohm/um, c: 0.166454fF/um}
  Metal5: {r: 0.440004ohm/um, c: 0.0857431fF/um}
vias:
  Via1: 2.0ohm
  Via2: 2.0ohm
  Via3: 2.0ohm
  Via4: 2.0ohm
  TopVia1: 0.4ohm
  TopVia2: 0.22ohm
clock_wire: {r: 2.48603ohm/um, c: 0.144812fF/um}
signal_wire: {r: 2.07259ohm/um, c: 0.173072fF/um}
dont_use: ["sg13g2_lgcp_1", "sg13g2_sighold", "sg13g2_slgcp_1", "sg13g2_dfrbp_2"]
clock_slew: 200ps
recognised_by: {site: CoreSite, top_layer: TopMetal2}
