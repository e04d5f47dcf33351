create_clock -name core -period 290 [get_ports clk]
create_clock -name io -period 290
set_input_delay 60 -clock io [get_ports in*]
set_output_delay 60 -clock io [get_ports out*]
