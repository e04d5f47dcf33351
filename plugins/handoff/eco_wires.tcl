# Drawn wires become FIXED, which the routers leave alone and keep clear of. Their cells are locked, as one that a
# legalizer moved or mirrored would leave its wire behind.

proc ::clockwright::in_database {args} {
    rescaled $args [dict get $::clockwright::edits dbu] [[ord::get_db_block] getDbUnitsPerMicron]
}

proc ::clockwright::find_via {block name} {
    set via [[$block getTech] findVia $name]
    need "via $name" [expr {$via ne "NULL" ? $via : [$block findVia $name]}]
}

proc ::clockwright::draw_net {block net shapes} {
    set encoder [odb::dbWireEncoder]
    $encoder begin [odb::dbWire_create $net]
    set rule [$net getNonDefaultRule]
    foreach {kind name x1 y1 x2 y2 last} $shapes {
        lassign [in_database $x1 $y1 $x2 $y2] x1 y1 x2 y2
        set layer [need "layer $name" [[$block getTech] findLayer $name]]
        # Near a pin, a wide wire tapers to the layer's own width.
        set is_wide [expr {$kind eq "wire" && $rule ne "NULL" && [in_database $last] != [$layer getWidth]}]
        $encoder newPath $layer FIXED {*}[expr {$is_wide ? [$rule getLayerRule $layer] : ""}]
        $encoder addPoint $x1 $y1
        switch $kind {
            wire { $encoder addPoint $x2 $y2 }
            patch { $encoder addRect 0 0 [expr {$x2 - $x1}] [expr {$y2 - $y1}] }
            via {
                set via [find_via $block $last]
                $encoder [expr {[string match *dbTechVia $via] ? "addTechVia" : "addVia"}] $via
            }
        }
    }
    $encoder end
    foreach term [$net getITerms] {
        if {![[$term getInst] isFixed]} { [$term getInst] setPlacementStatus LOCKED }
    }
}

proc ::clockwright::draw_shield {block net shapes} {
    set wire [odb::dbSWire_create $net ROUTED]
    foreach {kind name x1 y1 x2 y2 last} $shapes {
        if {$kind eq "via"} {
            odb::dbSBox_create $wire [find_via $block $last] {*}[in_database $x2 $y2] STRIPE
            continue
        }
        set half [expr {$last / 2}]
        set box [in_database [expr {min($x1, $x2) - $half}] [expr {min($y1, $y2) - $half}] \
            [expr {max($x1, $x2) + $half}] [expr {max($y1, $y2) + $half}]]
        odb::dbSBox_create $wire [[$block getTech] findLayer $name] {*}$box STRIPE
    }
}

proc ::clockwright::draw_wires {block eco} {
    foreach {name shapes} [dict get $eco wires] { draw_net $block [need "net $name" [$block findNet $name]] $shapes }
    foreach {name shapes} [dict get $eco shields] {
        draw_shield $block [need "net $name" [$block findNet $name]] $shapes
    }
}
