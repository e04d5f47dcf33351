# Stands in for SiliconCompiler's own script of a node, which runs only in a numbered release of OpenROAD.
# The manifest is the real one.
source ./sc_manifest.tcl
set given [file normalize ../../../../..]
read_liberty $given/cells.lib
if {[file exists inputs/top.odb.gz]} {
    read_db inputs/top.odb.gz
} else {
    read_lef $given/tech.lef
    read_lef $given/cells.lef
    read_def $given/top.def
}
read_sdc $given/top.sdc
set_wire_rc -resistance 0.001 -capacitance 0.15
set_routing_layers -signal m2-m5 -clock m3-m5
foreach script [sc_cfg_tool_task_get prescript] { source $script }
if {[file exists inputs/top.odb.gz]} {
    global_route
} else {
    repair_clock_inverters
    clock_tree_synthesis -sink_clustering_enable -buf_list [sc_cfg_get library demo_cells asic cells clkbuf]
    report_cts
    repair_clock_nets
    check_placement
}
foreach script [sc_cfg_tool_task_get postscript] { source $script }
write_db outputs/top.odb.gz
write_def outputs/top.def.gz
write_sdc outputs/top.sdc
write_verilog outputs/top.vg
write_verilog outputs/top.lec.vg
