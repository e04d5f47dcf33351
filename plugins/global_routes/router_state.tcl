# Reading and replacing the global router's routes.

namespace eval ::clockwright {}

# The lines that a command writes to a file.
proc ::clockwright::lines_from {command} {
    close [file tempfile path]
    try {
        $command $path
        set file [open $path]
        set text [read $file]
        close $file
    } finally {
        file delete $path
    }
    split $text \n
}

proc ::clockwright::load_routes {routes} {
    set file [file tempfile path]
    dict for {net segments} $routes { puts $file [join [list $net ( {*}$segments )] \n] }
    close $file
    try { read_global_route_segments $path } finally { file delete $path }
}

proc ::clockwright::current_routes {} {
    set routes {}
    foreach line [lines_from write_global_route_segments] {
        if {$line in {( ) {}}} continue
        if {[string first " " $line] < 0} { set net $line } else { dict lappend routes $net $line }
    }
    return $routes
}

# From a place in database units.
proc ::clockwright::gcell {x y} {
    variable grid
    lassign $grid left bottom tile columns rows
    list [expr {max(min(int($x - $left) / $tile, $columns - 1), 0)}] \
        [expr {max(min(int($y - $bottom) / $tile, $rows - 1), 0)}]
}

proc ::clockwright::gcell_centre {column row} {
    variable grid
    lassign $grid left bottom tile
    list [expr {$left + $column * $tile + $tile / 2}] [expr {$bottom + $row * $tile + $tile / 2}]
}

proc ::clockwright::routes_of_guides {block} {
    set routes {}
    foreach net [$block getNets] {
        set segments [lmap guide [$net getGuides] {
            set box [$guide getBox]
            set ends [list \
                "[gcell_centre {*}[gcell [$box xMin] [$box yMin]]] [[$guide getLayer] getName]" \
                "[gcell_centre {*}[gcell [expr {[$box xMax] - 1}] [expr {[$box yMax] - 1}]]] [[$guide getViaLayer] getName]"]
            if {[lindex $ends 0] eq [lindex $ends 1]} continue
            join [lsort -dictionary $ends]
        }]
        if {[llength $segments]} { dict set routes [$net getName] [lsort -unique $segments] }
    }
    return $routes
}

# Returns whether there are any. A later process has only their guides, which OpenROAD reads as if the die began at
# (0, 0); where that puts them off the grid, they are read again here.
proc ::clockwright::recall_routes {} {
    if {![grt::have_routes]} { return 0 }
    set block [ord::get_db_block]
    set die [$block getDieArea]
    set tile [$block getGCellTileSize]
    variable grid [list [$die xMin] [$die yMin] $tile [expr {max([$die dx] / $tile, 1)}] [expr {max([$die dy] / $tile, 1)}]]
    if {[$die xMin] == 0 && [$die yMin] == 0} { return 1 }
    dict for {net segments} [current_routes] {
        set place [lrange [split [lindex $segments 0]] 0 1]
        if {$place ne [gcell_centre {*}[gcell {*}$place]]} {
            load_routes [routes_of_guides $block]
            break
        }
    }
    return 1
}
