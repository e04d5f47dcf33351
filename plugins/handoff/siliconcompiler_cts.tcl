# A prescript of SiliconCompiler's clock-tree task. It follows bridge.tcl, and orfs_pre_cts.tcl for the wire RC.

proc ::clockwright::sc_lef {} {
    set pdk [sc_cfg_get asic pdk]
    set files [sc_cfg_get_fileset $pdk [sc_cfg_get library $pdk pdk aprtechfileset openroad] lef]
    foreach library [sc_cfg_get asic asiclib] {
        lappend files {*}[sc_cfg_get_fileset $library [sc_cfg_get library $library asic aprfileset] lef]
    }
    return $files
}

# Scenarios that share their Liberty files are timed once.
proc ::clockwright::sc_corners {} {
    set corners {}
    foreach scenario [dict keys [sc_cfg_get constraint timing scenario]] {
        set files {}
        foreach library [sc_cfg_get asic asiclib] {
            foreach corner [sc_cfg_get constraint timing scenario $scenario libcorner] {
                set key [list library $library asic libcornerfileset $corner [sc_cfg_get asic delaymodel]]
                if {[sc_cfg_exists {*}$key]} {
                    lappend files {*}[sc_cfg_get_fileset $library [sc_cfg_get {*}$key] liberty]
                }
            }
        }
        if {[llength $files] && $files ni [dict values $corners]} { dict set corners $scenario $files }
    }
    return $corners
}

# `getter` names a method of the block, with %s for Min or Max.
proc ::clockwright::sc_layers {getter} {
    lmap end {Min Max} {
        set level [[ord::get_db_block] [format $getter $end]]
        expr {$level > 0 ? [[[ord::get_db_tech] findRoutingLayer $level] getName] : ""}
    }
}

proc ::clockwright::sc_job {flags} {
    set at [lsearch -exact $flags -buf_list]
    dict create \
        folder clockwright \
        lef [sc_lef] \
        corners [sc_corners] \
        rc [concat [orfs_rc] [range_lines clock {*}[sc_layers get%sLayerForClock]] \
            [range_lines signal {*}[sc_layers get%sRoutingLayer]]] \
        limits {} \
        buffers [expr {$at < 0 ? "" : [lindex $flags $at+1]}] \
        dont_use [sc_cfg_get library [sc_cfg_get asic mainlib] asic cells dontuse] \
        padding [sc_cfg_tool_task_get var pad_detail_place]
}

# The database is all that reaches the routing node, wherever that runs and whichever parallel node it follows.
proc ::clockwright::sc_pass_on {path} {
    if {![file exists $path]} return
    set file [open $path]
    odb::dbStringProperty_create [ord::get_db_block] clockwright_after_global_route [read $file]
    close $file
}

proc ::clock_tree_synthesis {args} {
    set file [sc_cfg_tool_task_get var clockwright_recipe_file]
    set ::env(CLOCKWRIGHT_RECIPE) [expr {$file ne "" ? $file : [sc_cfg_tool_task_get var clockwright_recipe]}]
    set ::env(CLOCKWRIGHT_ARGS) [sc_cfg_tool_task_get var clockwright_args]
    set ::env(CLOCKWRIGHT_COMMAND) [sc_cfg_tool_task_get var clockwright_command]
    ::clockwright::build_tree [::clockwright::sc_job $args]
    ::clockwright::sc_pass_on clockwright/after_global_route.tcl
}

proc ::report_cts {args} { puts "The tree is clockwright's: see clockwright/report.html" }

# It would add buffers to a tree that is balanced and within its limits.
proc ::repair_clock_nets {args} {}
