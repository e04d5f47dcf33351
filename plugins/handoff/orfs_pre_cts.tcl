# Makes OpenROAD-flow-scripts build its clock tree with clockwright:
#   clockwright orfs-script > cts.tcl
#   make PRE_CTS_TCL=$PWD/cts.tcl POST_GLOBAL_ROUTE_TCL=$PWD/cts.tcl POST_DETAIL_ROUTE_TCL=$PWD/cts.tcl
# CLOCKWRIGHT_RECIPE names a recipe, CLOCKWRIGHT_ARGS adds flags, CLOCKWRIGHT_COMMAND is the program.

proc ::clockwright::orfs_memories {suffix} {
    if {[setting AUTO_MEMORIES] ne "1"} return
    set files [lsort [glob -nocomplain -directory [setting RESULTS_DIR .]/memories *.$suffix]]
    lsearch -all -inline -not $files *_pre_layout.lib
}

proc ::clockwright::orfs_corners {} {
    set memories [orfs_memories lib]
    if {![llength [setting CORNERS]]} { return [dict create default [concat [setting LIB_FILES] $memories]] }
    foreach corner [setting CORNERS] {
        dict set corners $corner [concat [setting [string toupper $corner]_LIB_FILES] $memories]
    }
    return $corners
}

# The flow has run its setRC.tcl, which may call any command of OpenROAD's, so OpenROAD is asked for the outcome.
proc ::clockwright::orfs_rc {} {
    if {![llength [info commands ::sta::scenes]] || ![llength [info commands ::est::layer_resistance]]} {
        return [list [list source [file normalize [setting LAYER_PARASITICS_FILE [setting PLATFORM_DIR]/setRC.tcl]]]]
    }
    set lines {}
    foreach corner [sta::scenes] {
        set flag [expr {[llength [sta::scenes]] > 1 ? [list -corner [$corner name]] : ""}]
        foreach line [orfs_corner_rc $corner] { lappend lines [concat $line $flag] }
    }
    return $lines
}

proc ::clockwright::orfs_corner_rc {corner} {
    set lines {}
    foreach layer [[ord::get_db_tech] getLayers] {
        set ohms [est::layer_resistance $layer $corner]
        if {[$layer getType] eq "ROUTING"} {
            set farads [est::layer_capacitance $layer $corner]
            lappend lines {*}[rc_lines [list set_layer_rc -layer [$layer getName]] $ohms $farads]
        } elseif {$ohms > 0} {
            set resistance [format %.6g [expr {$ohms / [sta::unit_scale resistance]}]]
            lappend lines [list set_layer_rc -via [$layer getName] -resistance $resistance]
        }
    }
    foreach {use short} {clock clk signal signal} {
        lappend lines {*}[rc_lines [list set_wire_rc -$use] \
            [est::wire_${short}_resistance $corner] [est::wire_${short}_capacitance $corner]]
    }
    return $lines
}

proc ::clockwright::orfs_job {flags} {
    set at [lsearch -exact $flags -buf_list]
    dict create \
        folder [setting RESULTS_DIR .]/clockwright \
        lef [concat [setting TECH_LEF] [setting SC_LEF] [setting ADDITIONAL_LEFS] [orfs_memories lef]] \
        corners [orfs_corners] \
        rc [concat [orfs_rc] [range_lines clock [setting MIN_CLK_ROUTING_LAYER] [setting MAX_ROUTING_LAYER]] \
            [range_lines signal [setting MIN_ROUTING_LAYER] [setting MAX_ROUTING_LAYER]]] \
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


# The same script serves the flow's hooks after routing.
if {[llength [info commands ::grt::have_routes]] && [grt::have_routes]} {
    ::clockwright::after_route [expr {[grt::have_detailed_route [ord::get_db_block]] ? "detailed" : "global"}]
}
