# Runs clockwright on the design that OpenROAD has loaded, and applies the result to it.
# The scripts for OpenROAD-flow-scripts and for LibreLane share this.

namespace eval ::clockwright {}

proc ::clockwright::setting {name {otherwise ""}} {
    if {[info exists ::env($name)] && $::env($name) ne ""} { return $::env($name) }
    return $otherwise
}

proc ::clockwright::yaml_text {text} {
    return '[string map {' ''} $text]'
}

proc ::clockwright::yaml_list {items} {
    set quoted {}
    foreach item $items { lappend quoted [yaml_text $item] }
    return \[[join $quoted ", "]\]
}

proc ::clockwright::yaml_paths {paths} {
    set absolute {}
    foreach path $paths { lappend absolute [file normalize $path] }
    yaml_list $absolute
}

proc ::clockwright::write_lines {path lines} {
    set file [open $path w]
    fconfigure $file -encoding utf-8
    puts $file [join $lines \n]
    close $file
}

proc ::clockwright::matches {name patterns} {
    foreach pattern $patterns {
        # A pattern may start with its library's name.
        if {[string match [lindex [split $pattern /] end] $name]} { return 1 }
    }
    return 0
}

# With a list of buffers no other buffer is used, and inverters only where the clock had some.
proc ::clockwright::cell_keys {buffers dont_use} {
    set listed {}
    set unwanted {}
    foreach cell [get_lib_cells */*] {
        set name [get_name $cell]
        if {[matches $name $buffers]} {
            lappend listed $name
        } elseif {[matches $name $dont_use] || ([llength $buffers] && [get_property $cell is_buffer])} {
            lappend unwanted $name
        }
    }
    set keys {}
    if {[llength $unwanted]} { lappend keys "  dont_use: [yaml_list [lsort -unique $unwanted]]" }
    if {[llength $buffers]} {
        if {![llength $listed]} { error "clockwright: no cell in the Liberty files matches $buffers" }
        lappend keys "  allowed: [yaml_list [concat [lsort -unique $listed] *]]" "  inverters: false"
    }
    return $keys
}

# Neither DEF nor SDC records what the database marks as dont_touch.
proc ::clockwright::keep_keys {block} {
    set keys {}
    foreach {key getter} {cells getInsts nets getNets} {
        set names {}
        foreach object [$block $getter] {
            if {[$object isDoNotTouch] && ($key eq "cells" || ![$object isSpecial])} {
                lappend names [$object getName]
            }
        }
        if {[llength $names]} { lappend keys "  $key: [yaml_list $names]" }
    }
    return $keys
}

# One line of a setRC.tcl, from figures in ohms and farads per metre, or none if they were never set.
proc ::clockwright::rc_lines {command ohms farads} {
    if {$ohms <= 0} return
    set metre [sta::unit_scale distance]
    list [concat $command \
        -resistance [format %.6g [expr {$ohms * $metre / [sta::unit_scale resistance]}]] \
        -capacitance [format %.6g [expr {$farads * $metre / [sta::unit_scale capacitance]}]]]
}

# `use` is clock or signal.
proc ::clockwright::range_lines {use lowest highest} {
    if {$lowest ne "" || $highest ne ""} { list [list set_routing_layers -$use $lowest-$highest] }
}

proc ::clockwright::recipe_lines {job} {
    set base [setting CLOCKWRIGHT_RECIPE default]
    if {[file isfile $base]} { set base [file normalize $base] }
    set lines [list "version: 1" "extends: [yaml_text $base]"]
    lappend lines "technology: placed_rc.tcl"
    lappend lines "inputs:" "  def: placed.def" "  sdc: placed.sdc" "  lef: [yaml_paths [dict get $job lef]]"
    set corners {}
    dict for {name files} [dict get $job corners] { lappend corners "  [yaml_text $name]: [yaml_paths $files]" }
    set limits {}
    dict for {name value} [dict get $job limits] { lappend limits "  $name: $value" }
    set cells [cell_keys [dict get $job buffers] [dict get $job dont_use]]
    # OpenROAD pads both of two neighbours, so the gap between them is twice the padding.
    if {[dict get $job padding]} { lappend cells "  padding: [expr {2 * [dict get $job padding]}]" }
    if {[dict exists $job mirrors] && [dict get $job mirrors]} { lappend cells "  keep_mirroring: true" }
    foreach {section keys} [list corners $corners limits $limits cells $cells keep [keep_keys [ord::get_db_block]]] {
        if {[llength $keys]} { lappend lines "$section:" {*}$keys }
    }
    return $lines
}

# Returns what the program printed.
proc ::clockwright::call {args} {
    set program [setting CLOCKWRIGHT_COMMAND clockwright]
    if {[catch {open |[list $program {*}$args 2>@1] r} pipe]} {
        error "clockwright: $pipe; put it on the PATH, or set CLOCKWRIGHT_COMMAND"
    }
    set printed {}
    while {[gets $pipe line] >= 0} {
        puts $line
        lappend printed $line
    }
    if {![catch {close $pipe} message details]} { return $printed }
    lassign [dict get $details -errorcode] kind process status
    if {$kind ne "CHILDSTATUS" || $status != 1} { error "clockwright failed, and the design is unchanged: $message" }
    if {[wrote eco.tcl $printed]} { puts "\[WARNING\] clockwright missed a limit; see its report.html" }
    return $printed
}

# Python also exits with 1 when it cannot start, and an earlier run's script must not pass for this one's.
proc ::clockwright::wrote {file printed} {
    expr {[lsearch -regexp $printed "^Wrote .*\\m$file\\M"] >= 0}
}

# `job` is a dict of: folder; lef; corners (name to Liberty files, the main one first); rc (a setRC.tcl's lines);
# limits (name to value); buffers and dont_use (patterns); padding (sites on each side of every cell);
# and mirrors, if the flow runs optimize_mirroring after it legalizes.
proc ::clockwright::build_tree {job} {
    set folder [file normalize [dict get $job folder]]
    file mkdir $folder
    write_def $folder/placed.def
    write_sdc -no_timestamp $folder/placed.sdc
    write_lines $folder/placed_rc.tcl [dict get $job rc]
    write_lines $folder/recipe.yaml [recipe_lines $job]
    set printed [call run $folder/recipe.yaml --out $folder {*}[setting CLOCKWRIGHT_ARGS]]
    if {![wrote eco.tcl $printed]} { error "clockwright wrote no eco.tcl, and the design is unchanged" }
    run_script $folder/eco.tcl
    if {[wrote latency.sdc $printed]} { run_script $folder/latency.sdc }
    # The database carries it to the flow's later steps.
    set block [ord::get_db_block]
    if {[set old [odb::dbStringProperty_find $block clockwright_results]] ne "NULL"} {
        $old setValue $folder
    } else {
        odb::dbStringProperty_create $block clockwright_results $folder
    }
}

# Some releases replace `source` with one that prints an error and carries on.
proc ::clockwright::run_script {path} {
    set file [open $path]
    set script [read $file]
    close $file
    uplevel #0 $script
}

# Runs after_global_route.tcl or after_detailed_route.tcl, if the recipe that built this design's tree wrote it.
proc ::clockwright::after_route {stage} {
    set noted [odb::dbStringProperty_find [ord::get_db_block] clockwright_results]
    if {$noted eq "NULL"} { error "clockwright did not build this design's clock tree, so it has no routes for it" }
    set folder [$noted getValue]
    if {![file exists $folder/eco.tcl]} { error "clockwright's results are no longer in $folder" }
    if {[file exists $folder/after_${stage}_route.tcl]} { run_script $folder/after_${stage}_route.tcl }
}
