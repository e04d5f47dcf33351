# Run by OpenSTA (2019 or 3.x, or inside OpenROAD) in a folder of prepared files, with a plugin's procedures
# added. What it finds goes out in lines that start with @, with names in hexadecimal.
proc lines_of {path} {
    set file [open $path]
    set lines [split [string trimright [read $file] "\n"] "\n"]
    close $file
    return $lines
}

proc text {word} { encoding convertfrom utf-8 [binary decode hex [string range $word 1 end]] }
proc hexed {text} { return x[binary encode hex [encoding convertto utf-8 $text]] }
proc plain {name} { regsub -all {\\(.)} $name {\1} }

proc every {kind} {
    switch $kind {
        cell { return [sta::network_leaf_instances] }
        port { return [get_ports *] }
        net { return [get_nets *] }
        clock { return [all_clocks] }
        lib_cell { return [get_lib_cells */*] }
    }
}

proc pins_of {cell} {
    set pins {}
    set each [$cell pin_iterator]
    while {[$each has_next]} { lappend pins [$each next] }
    $each finish
    return $pins
}

proc named {kind name} {
    upvar #0 index_$kind index
    if {![info exists index] || $kind eq "clock"} {
        set index {}
        foreach object [every $kind] {
            set own [expr {$kind in {clock lib_cell} ? [get_name $object] : [plain [get_full_name $object]]}]
            dict lappend index $own $object
        }
    }
    if {[dict exists $index $name]} { return [dict get $index $name] }
}

# Through its cell, since an index of all pins takes as long as timing the design.
proc named_pin {name} {
    set at [string length $name]
    set found {}
    while {[set at [string last / $name $at-1]] > 0} {
        foreach cell [named cell [string range $name 0 $at-1]] {
            foreach pin [pins_of $cell] {
                if {[plain [get_full_name $pin]] eq $name} { lappend found $pin }
            }
        }
    }
    return $found
}

# By exact name, never as a pattern.
proc find {kind name} {
    set found [expr {$kind eq "pin" ? [named_pin $name] : [named $kind $name]}]
    if {![llength $found]} { puts "Warning: the netlist has no $kind $name" }
    return $found
}

proc objects {args} {
    set found {}
    foreach {kind word} $args {
        switch $kind {
            query { lappend found {*}$word }
            name { lappend found [text $word] }
            design { lappend found [current_design] }
            lib_pin { lappend found {*}[get_lib_pins */[text $word]] }
            default { lappend found {*}[find $kind [text $word]] }
        }
    }
    return $found
}

proc pins_in {path} { concat {*}[lmap word [lines_of $path] {find pin [text $word]}] }

# OpenSTA 3 reads the text of every calling command as a list, so none that leads into it may expand a word.
proc constrain {name args} {
    if {![llength [info commands ::$name]]} { error "this OpenSTA has no command $name" }
    set answer [uplevel #0 [linsert $args 0 $name]]
    if {$name eq "set_clock_latency" && "-source" ni $args} {
        # A latency on a pin would keep the clock ideal behind it.
        set at [lsearch -exact $args -clock]
        lappend ::latencies [list {*}[expr {$at < 0 ? "" : [lrange $args $at $at+1]}] [lindex $args end]]
    }
    return $answer
}

proc worst_ends {limits delay count} {
    set ends [eval find_timing_paths $limits -path_delay $delay -sort_by_slack $::count_flag $count]
    lmap end $ends {expr {[$end is_unconstrained] ? [continue] : $end}}
}

proc read_parasitics {} {
    if {[catch {read_spef design.spef} message]} { puts "Error: $message" }
}

proc read_design {} {
    puts "@ phase libraries"
    if {[llength [info commands read_lef]]} {
        foreach path [lsort [glob *.lef]] { read_lef $path }
    }
    foreach path [lsort [glob *.lib]] { read_liberty $path }
    puts "@ phase netlist"
    read_verilog design.v
    link_design [text [lindex [lines_of top.txt] 0]]
    set ::count_flag [expr {[string match *-group_path_count* [info body sta::find_timing_paths_cmd]]
        ? "-group_path_count" : "-group_count"}]
}

proc read_constraints {} {
    puts "@ phase constraints"
    set ::latencies {}
    foreach line [lines_of constraints.txt] {
        if {[catch $line message]} { puts "@ refused [hexed [lindex [split [string trim $message] \n] 0]]" }
    }
}

proc propagate_clocks {} {
    foreach clock [all_clocks] {
        if {[llength [$clock sources]]} { set_propagated_clock $clock }
    }
    foreach words $::latencies {
        set pins [lmap object [lindex $words end] {
            if {[string match *_p_*Clock $object] || $object in [lmap clock [all_clocks] {get_name $clock}]} continue
            set object
        }]
        if {[llength $pins]} { eval unset_clock_latency [lreplace $words end end $pins] }
    }
}

# Runs each line of the input, until that ends or one fails.
proc serve {} {
    fconfigure stdout -encoding utf-8
    while {[gets stdin line] >= 0} {
        if {[catch $line]} {
            puts $::errorInfo
            break
        }
        puts "@ done"
        flush stdout
    }
    exit
}
