# A postscript of SiliconCompiler's global routing: runs the after_global_route.tcl that the clock-tree node left
# in the database, if it left one.

apply {{} {
    set stored [odb::dbStringProperty_find [ord::get_db_block] clockwright_after_global_route]
    if {$stored eq "NULL"} return
    uplevel #0 [$stored getValue]
    estimate_parasitics -global_routing
}}
