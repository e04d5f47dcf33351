# Written by clockwright. Source it in OpenROAD, with the placed design and its SDC loaded.
# It changes nothing unless that design is the one that clockwright read.
#
# The tables at the end hold, in the units of that DEF:
#   old_nets       name, number of pins       the nets that are rebuilt
#   old_cells      name                       those that go
#   altered_cells  name, master, x, y, orientation
#   new_cells      name, master, x, y, orientation, source
#   members        name, group, region        new cells in a fence; with no group, they join the region itself
#   rules          name, widths, spacings     the new ones; by layer, in microns
#   nets           name, use, rule, pins      the driver first
#   loose_pins     pin                        those that are left on no net
#   ties           net, instance, pin         new cells' supplies, and the enables of new gates
#   wires, shields  net, shapes               drawn ones
# A pin is its instance (PIN for a port), its name, and its row in old_nets (-1 if it is on none of those).

namespace eval ::clockwright {}

proc ::clockwright::begin {facts} {
    variable edits $facts
    foreach table {old_nets old_cells altered_cells new_cells members rules nets loose_pins ties wires shields} {
        dict set edits $table {}
    }
}

proc ::clockwright::row {table words} {
    variable edits
    dict lappend edits $table {*}$words
    return
}

proc ::clockwright::expect {what found wanted} {
    if {$found ne $wanted} {
        error "eco.tcl is for another design, so nothing was changed: $what is $found, not $wanted"
    }
}

proc ::clockwright::need {what object} {
    if {$object eq "NULL"} {
        error "eco.tcl is for another design, so nothing was changed: there is no $what"
    }
    return $object
}

proc ::clockwright::need_editable {what object} {
    if {[[need $what $object] isDoNotTouch]} {
        error "nothing was changed: $what is marked dont_touch; name it under `keep` in the recipe, and run again"
    }
    return $object
}

proc ::clockwright::find_rule {block name} {
    set rule [$block findNonDefaultRule $name]
    expr {$rule ne "NULL" ? $rule : [[$block getTech] findNonDefaultRule $name]}
}

proc ::clockwright::find_fence {block group region} {
    if {$group eq ""} { return [need "region $region" [$block findRegion $region]] }
    need "group $group" [$block findGroup $group]
}

proc ::clockwright::find_pin {block owner name} {
    if {$owner eq "PIN"} { return [need "port $name" [$block findBTerm $name]] }
    need "pin $owner/$name" [[need "instance $owner" [$block findInst $owner]] findITerm $name]
}

# A database counts in its LEF's units, which may be finer than a DEF's.
proc ::clockwright::rescaled {point from to} {
    lmap value $point { expr {wide(double($value) * $to / $from)} }
}

proc ::clockwright::placement_sum {cells fine coarse} {
    set sum 0
    foreach cell $cells {
        if {![$cell isPlaced]} continue
        lassign [rescaled [$cell getLocation] $fine $coarse] x y
        binary scan [regsub -all {[^ -~]} [$cell getName][[$cell getMaster] getName] ""] c* letters
        set sum [expr {$sum + [::tcl::mathop::+ {*}$letters] * ($x + 7919 * $y + 1)}]
    }
    return $sum
}

proc ::clockwright::check_design {block eco} {
    expect "the design's name" [$block getName] [dict get $eco design]
    lassign [list [$block getDbUnitsPerMicron] [dict get $eco dbu]] fine coarse
    if {$fine < $coarse} { expect "the database unit" $fine $coarse }
    set cells [$block getInsts]
    expect "the number of instances" [llength $cells] [dict get $eco cell_count]
    expect "the checksum of the placement" [placement_sum $cells $fine $coarse] [dict get $eco placement_sum]
    set old_names {}
    foreach {name count} [dict get $eco old_nets] {
        set net [need_editable "net $name" [$block findNet $name]]
        expect "the number of pins on $name" [expr {[llength [$net getITerms]] + [llength [$net getBTerms]]}] $count
        lappend old_names $name
        set rebuilt($name) 1
    }
    foreach name [dict get $eco old_cells] {
        need_editable "instance $name" [$block findInst $name]
        set removed($name) 1
    }
    foreach {name master x y orient} [dict get $eco altered_cells] {
        set cell [need "instance $name" [$block findInst $name]]
        if {[[$cell getMaster] getName] ne $master} { need_editable "instance $name" $cell }
        need "master $master" [[ord::get_db] findMaster $master]
    }
    foreach {name master x y orient source} [dict get $eco new_cells] {
        need "master $master" [[ord::get_db] findMaster $master]
        if {![info exists removed($name)]} { expect "instance $name" [$block findInst $name] NULL }
    }
    foreach {name widths spacings} [dict get $eco rules] {
        expect "rule $name" [$block findNonDefaultRule $name] NULL
        set made($name) 1
    }
    set named [dict get $eco loose_pins]
    foreach {name use rule pins} [dict get $eco nets] {
        if {$rule ne "" && ![info exists made($rule)]} { need "rule $rule" [find_rule $block $rule] }
        if {![info exists rebuilt($name)]} { expect "net $name" [$block findNet $name] NULL }
        lappend named {*}$pins
    }
    foreach {owner pin old} $named {
        if {$old < 0} continue
        set net [need "net on $owner/$pin" [[find_pin $block $owner $pin] getNet]]
        expect "the net on $owner/$pin" [$net getName] [lindex $old_names $old]
    }
    foreach {name group region} [dict get $eco members] { find_fence $block $group $region }
    foreach {name owner pin} [dict get $eco ties] { need_editable "net $name" [$block findNet $name] }
}

proc ::clockwright::place {cell x y orient} {
    # The location is that of the turned cell's lower left corner, so the orientation comes first.
    $cell setOrient $orient
    set block [ord::get_db_block]
    $cell setLocation {*}[rescaled [list $x $y] [dict get $::clockwright::edits dbu] [$block getDbUnitsPerMicron]]
    if {![$cell isPlaced]} { $cell setPlacementStatus PLACED }
}

proc ::clockwright::edit_cells {block eco} {
    foreach name [dict get $eco old_cells] { odb::dbInst_destroy [$block findInst $name] }
    foreach {name master x y orient} [dict get $eco altered_cells] {
        set cell [$block findInst $name]
        if {[[$cell getMaster] getName] ne $master && ![$cell swapMaster [[ord::get_db] findMaster $master]]} {
            error "eco.tcl could not make $name a $master; do not keep this database"
        }
        place $cell $x $y $orient
    }
    foreach {name master x y orient source} [dict get $eco new_cells] {
        set cell [odb::dbInst_create $block [[ord::get_db] findMaster $master] $name]
        place $cell $x $y $orient
        $cell setSourceType $source
    }
    foreach {owner pin old} [dict get $eco loose_pins] {
        set term [find_pin $block $owner $pin]
        keeping_marks $term $term disconnect
    }
    foreach {name group region} [dict get $eco members] {
        [find_fence $block $group $region] addInst [$block findInst $name]
    }
}

proc ::clockwright::make_ties {block eco} {
    # All are looked up first, as hierarchicalConnect may rename a net.
    set found {}
    foreach {name owner pin} [dict get $eco ties] { lappend found [$block findNet $name] [find_pin $block $owner $pin] }
    foreach {net term} $found {
        $term connect $net
        if {[$net isSpecial]} {
            $term setSpecial
        } elseif {[has_hierarchy] && [$net getSigType] ni {POWER GROUND}} {
            set driver [$net getFirstOutput]
            if {$driver eq "NULL"} { set driver [lindex [$net getBTerms] 0] }
            if {$driver ne ""} { join_modules $block $driver $term }
        }
    }
}

# Returns each of the nets, emptied of all that does not stay on it, with its pins.
proc ::clockwright::open_nets {block eco} {
    foreach {name widths spacings} [dict get $eco rules] {
        create_ndr -name $name -spacing $spacings -width $widths
    }
    set opened {}
    foreach {name use rule pins} [dict get $eco nets] {
        set net [$block findNet $name]
        if {$net eq "NULL"} {
            set net [odb::dbNet_create $block $name]
        } else {
            if {[$net getWire] ne "NULL"} { odb::dbWire_destroy [$net getWire] }
            if {[$net getNonDefaultRule] ne "NULL"} { $net setNonDefaultRule NULL }
        }
        $net setSigType $use
        if {$rule ne ""} { $net setNonDefaultRule [find_rule $block $rule] }
        set terms {}
        foreach {owner pin old} $pins {
            set term [find_pin $block $owner $pin]
            set now [$term getNet]
            # A driver or a port that stays on its net keeps its place in the module hierarchy.
            set stays [expr {$now ne "NULL" && [$now getName] eq $name && ($owner eq "PIN" || ![llength $terms])}]
            if {$now ne "NULL" && !$stays} { keeping_marks $term $term disconnect }
            lappend terms $term $stays
        }
        lappend opened $net $terms
        set kept($name) 1
    }
    foreach {name count} [dict get $eco old_nets] {
        if {![info exists kept($name)]} { odb::dbNet_destroy [$block findNet $name] }
    }
    return $opened
}

# OpenROAD refuses to rewire a dont_touch instance, but the tree must reach it like any other.
proc ::clockwright::keeping_marks {term args} {
    if {[is_port $term] || ![[set cell [$term getInst]] isDoNotTouch]} { return [{*}$args] }
    $cell setDoNotTouch 0
    {*}$args
    $cell setDoNotTouch 1
}

proc ::clockwright::is_port {term} {
    string match *dbBTerm $term
}

proc ::clockwright::has_hierarchy {} {
    # Releases without hierarchical databases lack the method.
    expr {![catch {[ord::get_db] hasHierarchy} answer] && $answer}
}

proc ::clockwright::module_of {block term} {
    expr {[is_port $term] ? [$block getTopModule] : [[$term getInst] getModule]}
}

# Whether the flat net alone joins two pins, with no need of a module's net.
proc ::clockwright::joined_flat {block driver load} {
    foreach term [list $driver $load] {
        if {[$term getModNet] ne "NULL" || [module_of $block $term] ne [$block getTopModule]} { return 0 }
    }
    return 1
}

# Without this the flat net is right, but the modules' Verilog has floating pins.
proc ::clockwright::join_modules {block driver load} {
    # On such a pair, hierarchicalConnect leaves both pins unconnected in the Verilog.
    if {[joined_flat $block $driver $load]} return
    # OpenROAD joins the net's other pins in each module that it passes, and refuses to if one is marked.
    set marked {}
    foreach term [[$driver getNet] getITerms] {
        if {[[$term getInst] isDoNotTouch]} { lappend marked [$term getInst] }
    }
    foreach cell $marked { $cell setDoNotTouch 0 }
    [$driver getNet] hierarchicalConnect $driver $load
    foreach cell $marked { $cell setDoNotTouch 1 }
}

proc ::clockwright::connect_nets {block opened} {
    foreach {net terms} $opened {
        # All loads first: those in one module then share one new port.
        foreach {term stays} $terms {
            if {!$stays} { keeping_marks $term $term connect $net }
        }
        if {[has_hierarchy]} { join_all $block [lmap {term stays} $terms {set term}] }
    }
}

# The modules that a pin is in, from its own up to the top.
proc ::clockwright::modules_above {block term} {
    set modules [list [module_of $block $term]]
    while {[lindex $modules end] ne [$block getTopModule]} {
        lappend modules [[[lindex $modules end] getModInst] getParent]
    }
    return $modules
}

# Outer modules first. A load is joined to a pin in the nearest module above it, whose port it then shares.
proc ::clockwright::join_all {block terms} {
    set loads [lmap load [lassign $terms driver] {
        set modules [modules_above $block $load]
        list $load $modules [llength $modules]
    }]
    set own [modules_above $block $driver]
    foreach row [lsort -integer -index 2 $loads] {
        lassign $row load modules
        set from $driver
        foreach module $modules {
            if {$module in $own} break
            if {[info exists joined($module)]} { set from $joined($module); break }
        }
        join_modules $block $from $load
        set joined([lindex $modules 0]) $load
    }
}

# The module nets that a pin reaches through ports, as the keys of a dict.
proc ::clockwright::reached_from {term} {
    set reached {}
    set waiting [list [$term getModNet]]
    while {[llength $waiting]} {
        set waiting [lassign $waiting net]
        if {$net eq "NULL" || [dict exists $reached $net]} continue
        dict set reached $net 1
        foreach pin [$net getModITerms] { lappend waiting [[$pin getChildModBTerm] getModNet] }
        foreach port [$net getModBTerms] {
            if {[set pin [$port getParentModITerm]] ne "NULL"} { lappend waiting [$pin getModNet] }
        }
    }
    return $reached
}

proc ::clockwright::check_nets {block opened} {
    set hierarchical [has_hierarchy]
    set lost {}
    foreach {net terms} $opened {
        set driver [lindex $terms 0]
        if {$hierarchical} { set reached [reached_from $driver] }
        foreach {load stays} [lrange $terms 2 end] {
            set joined [expr {[$load getNet] ne "NULL" && [$load getNet] eq [$driver getNet]}]
            if {$joined && $hierarchical} {
                set joined [expr {[joined_flat $block $driver $load] || [dict exists $reached [$load getModNet]]}]
            }
            if {!$joined} { lappend lost [$load getName] }
        }
    }
    if {[llength $lost]} {
        error "eco.tcl left [llength $lost] pins without their driver, such as [lindex $lost 0]; do not keep this database"
    }
}

proc ::clockwright::apply_eco {} {
    set eco $::clockwright::edits
    set block [need "design" [ord::get_db_block]]
    check_design $block $eco
    edit_cells $block $eco
    make_ties $block $eco
    set opened [open_nets $block $eco]
    connect_nets $block $opened
    check_nets $block $opened
    if {[llength [dict get $eco wires]]} { draw_wires $block $eco }
    global_connect
    if {[dict get $eco propagate]} {
        foreach clock [all_clocks] {
            if {[llength [get_property $clock sources]]} { set_propagated_clock $clock }
        }
    }
    puts "clockwright: added [expr {[llength [dict get $eco new_cells]] / 6}] cells,\
        removed [llength [dict get $eco old_cells]], moved or resized [expr {[llength [dict get $eco altered_cells]] / 5}]"
}
