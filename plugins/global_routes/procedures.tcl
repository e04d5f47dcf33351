# Written by clockwright. Source it in OpenROAD as the last thing in global routing.
# It replaces the router's global routes and guides of the clock nets with those that the tree was timed on.
# Pins may have moved or been added since. A net that no longer fits its plan keeps the router's route.
#
# A plan lists points: the number of the one before it, x and y in microns, a layer, and whether a pin is there.
# A node is a gcell's column and row, and a layer's number among the routing layers.

namespace eval ::clockwright {
    variable farthest_pin 4 ;# gcells from the plan
}

proc ::clockwright::begin_routes {design layers horizontal vertical} {
    variable routing [dict create design $design layers $layers lowest [list $horizontal $vertical]]
    variable plans {}
}

proc ::clockwright::plan_route {net points} {
    variable plans
    dict set plans $net $points
    return
}

# By net and pin, the gcell that the router has chosen.
proc ::clockwright::pin_gcells {} {
    variable plans
    set found {}
    foreach line [lines_from grt::write_pin_locations] {
        lassign [split $line] name x y
        if {$y eq ""} {
            set net $name
        } elseif {[dict exists $plans $net]} {
            dict set found $net $name [gcell $x $y]
        }
    }
    return $found
}

# The layers that each of a net's pins has metal on.
proc ::clockwright::pin_layers {net} {
    set boxes {}
    foreach term [$net getITerms] {
        set name [[$term getInst] getName]/[[$term getMTerm] getName]
        foreach pin [[$term getMTerm] getMPins] { dict lappend boxes $name {*}[$pin getGeometry] }
    }
    foreach port [$net getBTerms] {
        foreach pin [$port getBPins] { dict lappend boxes [$port getName] {*}[$pin getBoxes] }
    }
    dict map {name own} $boxes {
        lmap box $own {
            if {[set layer [$box getTechLayer]] eq "NULL" || ![$layer getRoutingLevel]} continue
            expr {[$layer getRoutingLevel] - 1}
        }
    }
}

# Goes to a node by vias and then straight on, and returns it. A node that is there already keeps its way in.
proc ::clockwright::walk {from to} {
    upvar 1 before before
    foreach axis {2 0 1} {
        while {[set gap [expr {[lindex $to $axis] - [lindex $from $axis]}]]} {
            set next [lreplace $from $axis $axis [expr {[lindex $from $axis] + ($gap > 0 ? 1 : -1)}]]
            if {![dict exists $before $next]} { dict set before $next $from }
            set from $next
        }
    }
    return $to
}

proc ::clockwright::nearest_node {nodes cell} {
    lassign $cell column row
    set ranked [lmap node $nodes {
        lassign $node i j level
        list $node [expr {abs($i - $column) + abs($j - $row)}] $level
    }]
    lindex [lsort -integer -index 1 [lsort -integer -index 2 $ranked]] 0
}

# The links of a net's route as a dict of node to node, without what leads to no pin. Empty if the plan is too far off.
proc ::clockwright::fit_plan {points cells levels units} {
    variable routing
    variable farthest_pin
    set before {}
    set nodes {}
    set taps {}
    foreach {parent x y level is_tap} $points {
        set cell [gcell [expr {$x * $units}] [expr {$y * $units}]]
        if {![llength $nodes]} { dict set before [list {*}$cell $level] {} }
        set node [list {*}$cell $level]
        lappend nodes [expr {[llength $nodes] ? [walk [lindex $nodes $parent] $node] : $node}]
        if {$is_tap && ![dict exists $taps $cell]} { dict set taps $cell $node }
    }
    lassign [dict get $routing lowest] horizontal vertical
    set ends {}
    dict for {pin cell} $cells {
        if {[dict exists $taps $cell]} {
            set node [dict get $taps $cell]
        } else {
            lassign [nearest_node [dict keys $before] $cell] node distance
            if {$distance > $farthest_pin} return
            if {[lindex $node 0] != [lindex $cell 0]} { set node [walk $node [list [lindex $cell 0] [lindex $node 1] $horizontal]] }
            if {[lindex $node 1] != [lindex $cell 1]} { set node [walk $node [list {*}$cell $vertical]] }
        }
        foreach level [lsort -unique [dict get $levels $pin]] { lappend ends [walk $node [list {*}$cell $level]] }
    }
    foreach node $ends {
        for {} {$node ne ""} {set node [dict get $before $node]} { incr behind($node) }
    }
    # A link that has every pin behind it leads only to where the driver once was.
    dict filter $before script {node parent} {
        expr {[info exists behind($node)] && $behind($node) < [llength $ends]}
    }
}

proc ::clockwright::segment {one other} {
    variable routing
    join [lmap node [lsort -dictionary [list $one $other]] {
        lassign $node column row level
        string cat [gcell_centre $column $row] " " [lindex [dict get $routing layers] $level]
    }]
}

# Whether its wires are all on layers that the flow allows the net.
proc ::clockwright::in_range {links block} {
    set highest [$block getMaxRoutingLayer]
    if {[$block getMaxLayerForClock] > 0} { set highest [expr {min($highest, [$block getMaxLayerForClock])}] }
    dict for {node parent} $links {
        set level [expr {[lindex $node 2] + 1}]
        if {[lindex $node 2] == [lindex $parent 2] && ($level < [$block getMinRoutingLayer] || $level > $highest)} {
            return 0
        }
    }
    return 1
}

# Antenna repair has changed its route, and ours would undo that.
proc ::clockwright::has_jumper {net} {
    foreach guide [$net getGuides] {
        if {[$guide isJumper]} { return 1 }
    }
    return 0
}

proc ::clockwright::apply_routes {} {
    variable routing
    variable plans
    set block [ord::get_db_block]
    if {[$block getName] ne [dict get $routing design]} {
        error "after_global_route.tcl is for [dict get $routing design], not [$block getName], so nothing was changed"
    }
    if {![recall_routes]} { error "after_global_route.tcl needs global routes: run global_route first" }
    set routes [set old [current_routes]]
    set pins [pin_gcells]
    set done 0
    set left {}
    dict for {name points} $plans {
        set net [$block findNet $name]
        if {$net ne "NULL" && [$net getWire] ne "NULL"} continue
        if {![dict exists $routes $name] || [has_jumper $net]} { lappend left $name; continue }
        set cells [dict get $pins $name]
        if {[llength [lsort -unique [dict values $cells]]] == 1} continue
        set links [fit_plan $points $cells [pin_layers $net] [$block getDbUnitsPerMicron]]
        if {![dict size $links] || ![in_range $links $block]} { lappend left $name; continue }
        dict set routes $name [lmap {node parent} $links { segment $node $parent }]
        incr done
    }
    if {[catch {load_routes $routes} cause]} {
        load_routes $old
        error "after_global_route.tcl kept the router's routes, as it refused ours: $cause"
    }
    # An empty round of incremental routing stores the routes as guides.
    grt::start_incremental
    grt::end_incremental
    puts "clockwright: gave $done clock nets their planned global routes"
    if {[llength $left]} {
        puts "\[WARNING\] clockwright: [llength $left] clock nets, such as [lindex $left 0], have changed too much,\
            have antenna jumpers, or would leave the flow's layers; they keep the router's routes, so skew may be higher than reported"
    }
}
