set period 1000
create_clock -name core -period $period [get_ports clk]
create_clock -name test -period [expr {10 * $period}] [get_ports test_clk]
create_generated_clock -name half -source [get_ports clk] -divide_by 2 [get_pins divider/Q]
set_clock_groups -logically_exclusive -group {core half} -group test
set_driving_cell -lib_cell BUF_X8 [all_inputs]
set_max_transition 80 [current_design]
