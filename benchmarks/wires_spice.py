"""The chosen repeater count against every count, in ngspice with transistors.

Run `python benchmarks/wires_spice.py CARD` with a 45 nm model card.
"""

import sys

from clockwright.plugins.wires import Line, Transistors, measure_buffer, plan_repeaters, simulate_line

if __name__ == "__main__":
    transistors = Transistors(sys.argv[1], 1.37, 2.0, 0.045)
    for line, stages in ((Line(600, 800), 1), (Line(2000, 400, 50), 1), (Line(220, 6000, 400), 2)):
        buffer = measure_buffer(transistors, 1.0, 2.0, stages)
        size, count = plan_repeaters(line, buffer).integer[:2]
        delays = {k: simulate_line(line, buffer, size, k, 1.0, transistors) for k in range(1, 2 * int(count))}
        best = min(delays, key=delays.__getitem__)
        loss = delays[int(count)] / delays[best] - 1
        print(f"{line.r:g} ohm, {line.c:g} fF: chose {count}, best {best}, loses {loss:.2%}")
