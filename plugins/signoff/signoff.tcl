# The questions of sign-off. They stand on the toolkit's opensta.tcl.
proc report_missed {check end} {
    set names [lmap pin [list [get_property $end startpoint] [[$end path] pin]] {hexed [plain [get_full_name $pin]]}]
    set capture nan
    if {[$end target_clk] ne "NULL"} { set capture [$end target_clk_delay] }
    puts "@ path $check $names [$end slack] $capture [hexed [[$end path] tag]]"
}

proc report_slacks {mode} {
    foreach {check delay} {setup max hold min} {
        foreach {paths limits} $::path_sets {
            if {{} in $limits} continue
            set slacks [lmap end [worst_ends $limits $delay 1] {$end slack}]
            if {[llength $slacks]} { puts "@ slack $mode $check $paths [tcl::mathfunc::min {*}$slacks]" }
        }
        puts "@ total $mode $check [sta::total_negative_slack_cmd $delay]"
        if {$mode eq "ideal"} continue
        foreach end [lrange [worst_ends {} $delay 5] 0 4] {
            if {[$end slack] < 0} { report_missed $check $end }
        }
    }
}

proc report_bare_nets {} {
    set where [expr {[llength [info commands sta::cmd_scene]] ? [sta::cmd_scene] : [sta::cmd_corner]}]
    foreach pin [pins_in clock_nets.txt] {
        set net [$pin net]
        # Older releases ask for an edge too.
        if {[catch {$net wire_capacitance $where max} farads]} { set farads [$net wire_capacitance rise $where max] }
        if {$farads <= 0} {
            puts "@ bare [hexed [plain [get_full_name $net]]]"
        }
    }
}

proc report_clock_arrivals {} {
    foreach clock [all_clocks] {
        if {[llength [$clock sources]]} {
            puts "@ clock [hexed [get_name $clock]] [$clock period] [lrange [$clock waveform] 0 1]"
        }
    }
    set ::sta_report_default_digits 3
    foreach pin $::registers {
        puts "@ pin [hexed [plain [get_full_name $pin]]]"
        report_arrival $pin
    }
}

proc sign_off {} {
    read_design
    # Before any constraint, as a port's set_load hides its net's wire from this question.
    puts "@ phase parasitics"
    read_parasitics
    report_bare_nets
    read_constraints
    # Again, so that the nets are reduced with the ports' loads.
    puts "@ phase reduction"
    read_parasitics

    puts "@ phase timing"
    set ::registers [pins_in registers.txt]
    set ::path_sets [list all {} \
        registers [list -from $::registers -to [pins_in data.txt]] \
        gate_enables [list -to [pins_in enables.txt]]]
    report_slacks ideal
    propagate_clocks
    report_slacks propagated
    report_clock_arrivals
}
