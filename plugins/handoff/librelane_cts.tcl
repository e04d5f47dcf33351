# The script of the LibreLane step Clockwright.CTS.

source $::env(_CLOCKWRIGHT_BRIDGE)

# LibreLane passes a table as the variables PREFIX0, PREFIX1 and so on, each a list that starts with a corner.
proc ::clockwright::rows {prefix} {
    set rows {}
    while {[info exists ::env($prefix[llength $rows])]} { lappend rows $::env($prefix[llength $rows]) }
    return $rows
}

# The default corner first. Corners that differ only in their wires are timed once.
proc ::clockwright::librelane_corners {} {
    set rows [rows _LIB_CORNER_]
    set corners {}
    foreach row [concat [lsearch -all -inline -exact -index 0 $rows [setting DEFAULT_CORNER]] $rows] {
        set files [concat [lrange $row 1 end] [setting EXTRA_LIBS]]
        if {$files ni [dict values $corners]} { dict set corners [lindex $row 0] $files }
    }
    return $corners
}

# The LEF's figures, then LAYERS_RC and VIAS_R over them, all in the units of the first Liberty file.
proc ::clockwright::librelane_rc {corner} {
    set lines {}
    foreach layer [get_layers -types ROUTING] {
        lappend lines {*}[rc_lines [list set_layer_rc -layer [$layer getName]] {*}[est::dblayer_wire_rc $layer]]
    }
    foreach row [lsearch -all -inline -exact -index 0 [rows _LAYER_RC_] $corner] {
        lassign $row _ layer resistance capacitance
        lappend lines [list set_layer_rc -layer $layer -resistance $resistance -capacitance $capacitance]
    }
    foreach row [lsearch -all -inline -exact -index 0 [rows _VIA_R_] $corner] {
        lappend lines [list set_layer_rc -via [lindex $row 1] -resistance [lindex $row 2]]
    }
    set routed {}
    foreach layer [get_layers -constrained -types ROUTING] { lappend routed [$layer getName] }
    lappend lines [list set_wire_rc -clock -layers [setting CLOCK_WIRE_RC_LAYERS $routed]]
    lappend lines [list set_wire_rc -signal -layers [setting SIGNAL_WIRE_RC_LAYERS $routed]]
    lmap line $lines { concat $line [list -corner $corner] }
}

proc ::clockwright::librelane_job {} {
    set folder [setting STEP_DIR]/clockwright
    set corners [librelane_corners]
    set limits {}
    foreach {limit variable unit} {slew CTS_MAX_SLEW ns load CTS_MAX_CAP pF} {
        if {[setting $variable] ne ""} { dict set limits $limit [setting $variable]$unit }
    }
    set lef [list [setting TECH_LEF]]
    foreach variable {CELL_LEFS MACRO_LEFS EXTRA_LEFS PAD_LEFS} { lappend lef {*}[setting $variable] }
    set rc [range_lines clock [setting RT_CLOCK_MIN_LAYER] [setting RT_CLOCK_MAX_LAYER]]
    lappend rc {*}[range_lines signal [setting RT_MIN_LAYER] [setting RT_MAX_LAYER]]
    foreach corner [dict keys $corners] { lappend rc {*}[librelane_rc $corner] }
    dict create folder $folder lef $lef corners $corners rc $rc limits $limits \
        mirrors [setting PL_OPTIMIZE_MIRRORING 0] \
        buffers [concat [setting CTS_CLK_BUFFERS] [setting CTS_ROOT_BUFFER]] \
        dont_use [setting _PNR_EXCLUDED_CELLS] \
        padding [expr {int([setting DPL_CELL_PADDING 0]) / 2}]
}

set ::clockwright::common $::env(SCRIPTS_DIR)/openroad/common
source $::clockwright::common/io.tcl
read_current_odb
source $::clockwright::common/set_rc.tcl
::clockwright::build_tree [::clockwright::librelane_job]
source $::clockwright::common/dpl.tcl
estimate_parasitics -placement
write_views
