# The critical pairs of launch and capture. These procedures stand on the toolkit's opensta.tcl.
proc begin {} {
    read_design
    read_constraints
    puts "@ phase parasitics"
    read_parasitics
    puts "@ phase timing"
    propagate_clocks
    set ::inputs [concat {*}[lmap word [lines_of inputs.txt] {find port [text $word]}]]
    set pins [pins_in clock_pins.txt]
    set is_old [catch {sta::pin_property [lindex $pins 0] slack_max_rise}]
    foreach delay {max min} {
        set ::slack_properties($delay) [lmap edge {rise fall} {
            expr {$is_old ? "${delay}_${edge}_slack" : "slack_${delay}_$edge"}
        }]
    }
    set ::outputs {}
    foreach pin $pins {
        foreach edge [edges [lindex [$pin vertices] 0] out] {
            if {[string match "* to Q" [$edge role]]} { dict set ::outputs [$edge to] $pin }
        }
    }
}

proc edges {vertex way} {
    set found {}
    if {$vertex in {"" NULL}} return
    set each [$vertex ${way}_edge_iterator]
    while {[$each has_next]} { lappend found [$each next] }
    $each finish
    return $found
}

proc name_of {pin} {
    if {![info exists ::names($pin)]} { set ::names($pin) [hexed [plain [get_full_name $pin]]] }
    return $::names($pin)
}

proc outside {clock} { hexed [expr {$clock in {"" NULL} ? "no clock" : "clock [get_name $clock]"}] }

# A pin is shifted through the delay of the wire into it, which leaves its slew and its shared path as they are.
proc shift_pins {} {
    foreach line [lines_of shifts.txt] {
        lassign $line word shift
        foreach pin [find pin [text $word]] {
            if {![info exists ::wires($pin)]} {
                set ::wires($pin) [lmap edge [edges [lindex [$pin vertices] 0] in] {
                    if {[$edge role] ne "wire"} continue
                    list [$edge from_pin] [get_property $edge delay_max_rise]
                }]
            }
            foreach wire $::wires($pin) {
                set_assigned_delay -net -from [lindex $wire 0] -to $pin [expr {[lindex $wire 1] + $shift}]
            }
        }
    }
}

# Prints each endpoint's worst path within these limits, and returns each one's words and slack.
proc report_ends {check delay limits} {
    set printed {}
    foreach end [worst_ends $limits $delay 100000000] {
        set start [sta::path_end_property $end startpoint]
        if {[$start is_top_level_port]} {
            set launch [outside [sta::path_end_property $end startpoint_clock]]
        } else {
            set launch [name_of $start]
        }
        set vertex [$end vertex]
        set pin [$vertex pin]
        if {[$pin is_top_level_port] || [$end target_clk_path] eq "NULL"} {
            set capture [outside [$end target_clk]]
        } else {
            set capture [name_of [sta::path_end_property $end endpoint_clock_pin]]
        }
        set words "$capture [name_of $pin] [$end is_latch_check]"
        set slack [expr {[$end slack] * 1e12}]
        if {![dict exists $printed $vertex]} { dict set printed $vertex [list $words $slack] }
        puts "@ pair $check $launch $words $slack"
    }
    return $printed
}

# In ps. An unconstrained pin's slack is empty in some releases, and INF in others.
proc slack_at {vertex delay} {
    set pin [sta::Vertex_pin $vertex]
    set least 1e30
    foreach property $::slack_properties($delay) {
        set slack [sta::pin_property $pin $property]
        if {[string is double -strict $slack] && $slack < $least} { set least $slack }
    }
    return $least
}

# The loads of a net share one arrival, so the one with the least slack leads to the endpoint that is required first.
# `ends` holds the answer for the endpoints, and gains it for every vertex on the way.
proc tightest_end {vertex delay ends_name} {
    upvar $ends_name ends
    set passed {}
    while {![info exists ends($vertex)]} {
        set ends($vertex) ""
        lappend passed $vertex
        if {![info exists ::fanout($vertex)]} { set ::fanout($vertex) [lmap edge [edges $vertex out] {$edge to}] }
        set next $::fanout($vertex)
        if {[llength $next] > 1} {
            set slacks [lmap load $next {slack_at $load $delay}]
            set next [lindex $next [lindex [lsort -real -indices $slacks] 0]]
        }
        if {$next ne ""} { set vertex $next }
    }
    foreach each $passed { set ends($each) $ends($vertex) }
    return $ends($vertex)
}

# The worst launch of each critical endpoint, or of `all`. Then all endpoints of the `count` most critical
# launches, which takes a search for each, and the worst endpoint of every other launch.
proc report_pairs {reach count all} {
    foreach line [lines_of latencies.txt] {
        set_clock_latency [lindex $line 1] [find clock [text [lindex $line 0]]]
    }
    shift_pins
    foreach {check delay} {setup max hold min} {
        set most [expr {min(max([sta::worst_slack_cmd $delay] * 1e12, 0), 1e15) + $reach}]
        set printed [report_ends $check $delay [expr {$all ? "" : "-slack_max $most"}]]
        set launches {}
        dict for {vertex pin} $::outputs {
            set slack [slack_at $vertex $delay]
            if {$slack < $most} { lappend launches [list $slack $vertex $pin] }
        }
        set launches [lsort -real -index 0 $launches]
        array unset ends
        array set ends $printed
        foreach launch [lrange $launches $count end] {
            lassign $launch slack vertex pin
            lassign [tightest_end $vertex $delay ends] words least
            if {$words ne ""} { puts "@ pair $check [name_of $pin] $words [expr {max($slack, $least)}]" }
        }
        if {!$count} continue
        set pins {}
        foreach launch [lrange $launches 0 $count-1] { dict set pins [lindex $launch 2] {} }
        foreach from [concat [dict keys $pins] [list $::inputs]] {
            if {[llength $from]} { report_ends $check $delay [list -from $from -slack_max $most] }
        }
    }
}
