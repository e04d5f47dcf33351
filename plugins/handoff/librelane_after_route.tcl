# The script of the LibreLane steps Clockwright.GlobalRoutes and Clockwright.Repair.

source $::env(_CLOCKWRIGHT_BRIDGE)
source $::env(SCRIPTS_DIR)/openroad/common/io.tcl
read_current_odb
source $::env(SCRIPTS_DIR)/openroad/common/set_rc.tcl

::clockwright::after_route [expr {[grt::have_detailed_route [ord::get_db_block]] ? "detailed" : "global"}]

write_views
