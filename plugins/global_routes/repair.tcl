# Has clockwright try a repair of the routed clock on a copy of this database, and applies it if the skew falls.

namespace eval ::clockwright {}

proc ::clockwright::repair_clock {folder after rules flags} {
    if {$rules eq "" && [info exists ::env(RCX_RULES)]} { set rules $::env(RCX_RULES) }
    if {$after eq "detailed" && $rules eq ""} {
        puts "\[WARNING\] clockwright: no repair, as neither the option rcx_rules nor RCX_RULES names extraction rules"
        return
    }
    set out $folder/repair_$after
    close [file tempfile database]
    close [file tempfile constraints]
    try {
        write_db $database
        write_sdc -no_timestamp $constraints
        set program [expr {[info exists ::env(CLOCKWRIGHT_COMMAND)] ? $::env(CLOCKWRIGHT_COMMAND) : "clockwright"}]
        set command [list $program repair $folder/repair.yaml --odb $database --sdc $constraints --out $out]
        lappend command --openroad [info nameofexecutable] --route-flags $flags
        if {$after eq "detailed"} { lappend command --rcx-rules $rules }
        puts [exec {*}$command 2>@1]
    } trap CHILDSTATUS {cause} {
        # It worked on a copy, so the flow has lost nothing.
        puts "\[WARNING\] clockwright: the tree stays, as no repair could be tried: $cause"
        return
    } finally {
        file delete $database $constraints
    }
    if {[file exists $out/apply.tcl]} {
        set file [open $out/apply.tcl]
        set script [read $file]
        close $file
        uplevel #0 $script
    }
}
