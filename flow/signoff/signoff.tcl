# Run by OpenSTA in a folder of prepared files. Names come from those files, and never pass through Tcl source.
proc lines_of {path} {
    set file [open $path]
    fconfigure $file -encoding utf-8
    set lines [split [string trimright [read $file] "\n"] "\n"]
    close $file
    return $lines
}

# The user's SDC runs in a safe interpreter, which may only constrain and query.
proc constrain {name args} {
    if {[regexp {^[0-9:*?]+$} $name]} { return "\[$name\]" }
    if {$name eq "all_inputs" && "-no_clocks" in $args} {
        set sources [concat {*}[lmap clock [all_clocks] {lmap pin [$clock sources] {get_full_name $pin}}]]
        return [lmap port [all_inputs] {expr {[get_full_name $port] in $sources ? [continue] : $port}}]
    }
    if {$name in {set_propagated_clock set_ideal_network puts echo}} return
    if {![regexp {^((un)?set|get|all)_\w+$|^create_(generated_)?clock$|^(group_path|current_design)$} $name]} {
        error "$name is left out"
    }
    uplevel #0 [list $name {*}$args]
}

proc run_sdc {path} {
    set outer $::script
    set beside [file join [file dirname $outer] $path]
    set ::script [expr {[file exists $beside] ? $beside : $path}]
    set command ""
    foreach line [lines_of $::script] {
        append command [string trimleft $line "\ufeff"] "\n"
        if {![info complete $command]} continue
        if {$::stopped} break
        if {[catch {box eval $command} message]} { puts "@ skipped [lindex [split [string trim $message] \n] 0]" }
        set command ""
    }
    set ::script $outer
}

proc path_only {action args} {
    if {$action ni {dirname extension join normalize rootname split tail exists}} { error "file $action is left out" }
    file $action {*}$args
}

proc pins_named {path} {
    foreach name [lines_of $path] { set wanted($name) 1 }
    lmap pin $::all_pins {expr {[info exists wanted([string map {\\ {}} [get_full_name $pin]])] ? $pin : [continue]}}
}

proc report_slacks {mode} {
    foreach {check delay} {setup max hold min} {
        foreach {paths limits} $::path_sets {
            if {{} in $limits} continue
            set ends [find_timing_paths {*}$limits -path_delay $delay -sort_by_slack]
            set slacks [lmap end $ends {expr {[$end is_unconstrained] ? [continue] : [$end slack]}}]
            if {[llength $slacks]} { puts "@ slack $mode $check $paths [tcl::mathfunc::min {*}$slacks]" }
        }
        puts "@ total $mode $check [sta::total_negative_slack_cmd $delay]"
    }
}

# How much later a clock's falling edge arrives than its rising one, each counted from the source.
proc report_duty {pins} {
    foreach pin $pins {
        array unset arrival
        foreach edge {rise fall} {
            set paths [[lindex [$pin vertices] 0] path_iterator $edge max]
            while {[$paths has_next]} {
                set path [$paths next]
                if {[regexp {max/\d+ (\S+) ([v^]) \(clock} [$path tag] -> clock source_edge]} {
                    set arrival($clock,$source_edge) [$path arrival]
                }
            }
            $paths finish
        }
        foreach clock [all_clocks] {
            set name [get_name $clock]
            if {[info exists arrival($name,^)] && [info exists arrival($name,v)]} {
                lassign [$clock waveform] rise fall
                puts "@ duty [expr {($arrival($name,v) - $fall) - ($arrival($name,^) - $rise)}] [$clock period] $name"
            }
        }
    }
}

foreach library [lines_of libraries.txt] { read_liberty $library }
read_verilog design.v
link_design [lindex [lines_of top.txt] 0]
set script .
set stopped 0
interp create -safe box
foreach name {after vwait update interp puts chan gets read} { box hide $name }
box alias unknown constrain
box alias source run_sdc
box alias file path_only
box alias exit set ::stopped 1
box alias ::tcl::info::script set ::script
foreach {name value} [lines_of environment.txt] { box eval [list set ::env($name) $value] }
foreach path [lines_of sdc.txt] { run_sdc $path }

set all_pins [get_pins *]
if {![llength $all_pins]} { set all_pins [get_pins */*] }
foreach {name period source} [lines_of clocks.txt] {
    set found [lmap item [concat [get_ports *] $all_pins] {
        expr {[string map {\\ {}} [get_full_name $item]] eq $source ? $item : [continue]}
    }]
    create_clock -name $name -period $period $found
}
read_spef design.spef
set sinks [pins_named sinks.txt]
set path_sets [list all {-group_count 1} \
    registers [list -from [all_registers -clock_pins] -to [pins_named data.txt]] \
    gate_enables [list -to [pins_named enables.txt]]]
report_slacks ideal
set_propagated_clock [lmap clock [all_clocks] {expr {[llength [$clock sources]] ? $clock : [continue]}}]
report_slacks propagated
report_duty $sinks
puts "@ done"
exit
