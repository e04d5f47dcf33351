# Runs a script in a safe interpreter. Every command that Tcl does not know goes to the parent process:
# one line of hex-encoded words out, one line back.
fconfigure stdin -translation binary
fconfigure stdout -translation binary

proc send {args} {
    puts [join [lmap word $args {string cat x [binary encode hex [encoding convertto utf-8 $word]]}]]
    flush stdout
    if {[gets stdin reply] < 0} exit
    lmap word $reply {encoding convertfrom utf-8 [binary decode hex [string range $word 1 end]]}
}

proc ask {args} {
    set reply [send call $::file $::line {*}$args]
    while {[lindex $reply 0] eq "regexp"} {
        set reply [send found {*}[lsearch -all -regexp [lrange $reply 2 end] [lindex $reply 1]]]
    }
    set values [lassign $reply kind]
    switch -- $kind {
        list { return $values }
        text { return [lindex $values 0] }
        source { run {*}$values }
        stop exit
        default { error [lindex $values 0] }
    }
}

# One command at a time, so that each is known by its line.
proc run {path text} {
    set outer [list $::file $::line]
    set number 0
    set command ""
    foreach piece [split $text "\n"] {
        incr number
        if {$command eq ""} { lassign [list $path $number] ::file ::line }
        append command $piece "\n"
        if {![info complete $command]} continue
        set status [catch {box eval [list catch $command ::_message]} code]
        if {$status || $code == 1} {
            send error $::file $::line [expr {$status ? $code : [box eval {set ::_message}]}]
            exit
        }
        set command ""
        if {$code == 2} break
    }
    if {$command ne ""} {
        send error $::file $::line "this command is never closed: is the file cut off?"
        exit
    }
    lassign $outer ::file ::line
    return
}

proc path_only {action args} {
    if {$action in {exists isfile isdirectory readable} && [llength $args] == 1} {
        return [ask "file test" $action {*}$args]
    }
    if {$action ni {dirname extension join nativename normalize pathtype rootname separator split tail}} {
        error "'file $action' is not allowed here"
    }
    file $action {*}$args
}

interp create -safe box
foreach name {after vwait update interp puts chan gets read} { box hide $name }
box alias unknown ask
box alias file path_only
box alias ::tcl::info::script set ::file
# A collection is a list.
interp alias box foreach_in_collection box foreach
interp alias box index_collection box lindex
box eval {
    proc append_to_collection {args} {
        lassign [lsearch -all -inline -not -exact $args -unique] name more
        upvar 1 $name collection
        set collection [add_to_collection [lappend collection] $more]
    }
}
set file ""
set line 0
foreach {name value} [send environment] { box eval [list set ::env($name) $value] }
if {[catch {ask source}]} { send error $::file $::line $::errorInfo }
send done
exit
