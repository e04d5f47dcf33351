# Makes OpenROAD-flow-scripts build its clock tree with clockwright:
#   clockwright orfs-script > pre_cts.tcl; make PRE_CTS_TCL=$PWD/pre_cts.tcl
# CLOCKWRIGHT_RECIPE names a recipe, CLOCKWRIGHT_ARGS adds flags, CLOCKWRIGHT_COMMAND is the program.

proc ::clockwright::orfs_corners {} {
    if {![llength [setting CORNERS]]} { return [dict create default [setting LIB_FILES]] }
    foreach corner [setting CORNERS] { dict set corners $corner [setting [string toupper $corner]_LIB_FILES] }
    return $corners
}

proc ::clockwright::orfs_job {flags} {
    set at [lsearch -exact $flags -buf_list]
    set rc [setting SET_RC_TCL [setting LAYER_PARASITICS_FILE [setting PLATFORM_DIR]/setRC.tcl]]
    dict create \
        folder [setting RESULTS_DIR .]/clockwright \
        lef [concat [setting TECH_LEF] [setting SC_LEF] [setting ADDITIONAL_LEFS]] \
        corners [orfs_corners] \
        rc $rc \
        limits {} \
        buffers [expr {$at < 0 ? "" : [lindex $flags $at+1]}] \
        dont_use [setting DONT_USE_CELLS] \
        padding [setting CELL_PAD_IN_SITES_DETAIL_PLACEMENT 0]
}

proc ::clock_tree_synthesis {args} {
    ::clockwright::build_tree [::clockwright::orfs_job $args]
}

# It would clone an inverter for every load, and clockwright places the clock's inverters itself.
proc ::repair_clock_inverters {args} {}
