"""The whole design as a flat Verilog netlist, without supplies or cells that have only supplies."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import compress

from ..db.design import Design
from ..db.layout import PORT, Layout, Pin
from ..db.netlist import ClockNetlist, unused_name
from .names import bus_bit, plain_name, plain_names

_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_KEYWORDS = frozenset(
    re.findall(
        r"\w+",
        """always and assign automatic begin buf bufif0 bufif1 case casex casez cell cmos config deassign default
        defparam design disable edge else end endcase endconfig endfunction endgenerate endmodule endprimitive
        endspecify endtable endtask event for force forever fork function generate genvar highz0 highz1 if
        ifnone incdir include initial inout input instance integer join large liblist library localparam
        macromodule medium module nand negedge nmos nor noshowcancelled not notif0 notif1 or output parameter
        pmos posedge primitive pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real
        realtime reg release repeat rnmos rpmos rtran rtranif0 rtranif1 scalared showcancelled signed small
        specify specparam strong0 strong1 supply0 supply1 table task time tran tranif0 tranif1 tri tri0 tri1
        triand trior trireg unsigned use uwire vectored wait wand weak0 weak1 while wire wor xnor xor""",
    )
)


def _identifier(name: str) -> str:
    return name if _IDENTIFIER.fullmatch(name) and name not in _KEYWORDS else f"\\{plain_name(name)} "


def signal_ports(layout: Layout) -> list[str]:
    special = {net.name for net in layout.special_nets} - layout.nets.keys()
    supply = {name for name, port in layout.ports.items() if port.use in ("POWER", "GROUND")}
    unused = {name for name, port in layout.ports.items() if port.net in special and port.use != "CLOCK"}
    return [name for name in layout.ports if name not in supply | unused]


def net_alias(layout: Layout, name: str, pins: list[Pin]) -> str:
    """A net on a port goes by the port's name; an input's, if there are several."""
    ports = [pin.name for pin in pins if pin.instance == PORT]
    return min(ports, key=lambda port: (layout.ports[port].direction != "INPUT", port != name), default=name)


def check_distinct_names(layout: Layout) -> None:
    """Verilog, SPEF and SDC have no way to tell `r\\[0\\]` from `r[0]`, nor a port `a` from a bus `a[0]`."""
    seen: dict[str, str] = {}
    for name in (name for name in layout.instances if "\\" in name):
        plain = plain_name(name)
        if (other := plain if plain in layout.instances else seen.setdefault(plain, name)) != name:
            cause = f"the instances {name} and {other} would have one name in Verilog and SDC; rename one"
            raise layout.error(cause, layout.instances[name])
    buses = {bit[0]: name for name in layout.ports if (bit := bus_bit(name, layout.bus_chars))}
    for name in buses.keys() & layout.ports.keys():
        cause = f"the ports {name} and {buses[name]} would have one name in Verilog; rename one"
        raise layout.error(cause, layout.ports[name])


def renamed_wires(layout: Layout, nets: Iterable[str], instances: Iterable[str]) -> dict[str, str]:
    """The nets that need another name in Verilog and SPEF. DEF lets a net share one with an instance or a port."""
    buses = (bit[0] for name in layout.ports if (bit := bus_bit(name, layout.bus_chars)))
    used, clashing = set(plain_names([*instances, *layout.ports, *buses])), []
    plain = plain_names(names := list(set(nets)))
    suspects = used.intersection(plain)
    if len(set(plain)) < len(plain):
        suspects |= {name for name, count in Counter(plain).items() if count > 1}
    for name in sorted(compress(names, map(suspects.__contains__, plain))):
        if plain_name(name) in used:
            clashing.append(name)
        used.add(plain_name(name))
    renamed = {}
    used.update(plain)
    for name in clashing:
        renamed[name] = unused_name(f"{plain_name(name)}_net", used)
        used.add(renamed[name])
    return renamed


def written_wire_names(design: Design, netlist: ClockNetlist) -> dict[str, str]:
    """`renamed_wires` of the design as it will be written."""
    assert design.layout is not None
    layout = design.layout
    nets = [
        *(layout.nets.keys() - design.replaced_nets),
        *(net.name for net in layout.special_nets),
        *(net.name for net in netlist.nets),
    ]
    instances = [*(layout.instances.keys() - design.replaced_instances), *(i.name for i in netlist.instances)]
    return renamed_wires(layout, nets, instances)


def _declare_ports(layout: Layout, ports: list[str]) -> tuple[dict[str, str], list[str], list[str]]:
    """How each port is referred to, the module's port list, and the declarations."""
    references: dict[str, str] = {}
    buses: dict[str, list[tuple[str, int | None]]] = defaultdict(list)
    for name in ports:
        bus, index = bus_bit(name, layout.bus_chars) or (name, None)
        buses[_identifier(bus)].append((name, index))
        references[name] = _identifier(bus) + ("" if index is None else f"[{index}]")
    declarations = []
    for bus, bits in buses.items():
        directions = {layout.ports[name].direction.lower() for name, _ in bits}
        direction = directions.pop() if directions in ({"input"}, {"output"}) else "inout"
        indices = [index for _, index in bits if index is not None]
        declarations.append(f"  {direction} {f'[{max(indices)}:{min(indices)}] ' if indices else ''}{bus};")
    return references, list(buses), declarations


def verilog_text(design: Design, netlist: ClockNetlist) -> str:
    assert design.layout is not None
    layout = design.layout
    references, port_list, lines = _declare_ports(layout, signal_ports(layout))
    instances = {n: i for n, i in layout.instances.items() if n not in design.replaced_instances}
    instances |= {instance.name: instance for instance in netlist.instances}
    masters = {instance.master.name: instance.master for instance in instances.values()}
    nets: dict[str, list[Pin]] = defaultdict(list)
    for net in layout.special_nets:
        nets[net.name] += net.named_pins
    for net in layout.nets.values():
        nets[net.name] += [] if net.name in design.replaced_nets else net.pins
    for name, pins in netlist.supplies.items():
        nets[name] += pins
    nets |= {net.name: net.pins for net in netlist.nets if not net.tree.frozen}

    wired: dict[str, dict[str, str]] = defaultdict(dict)
    renamed, assigns = written_wire_names(design, netlist), []
    signal_pins = {name: instance.master.signal_pins for name, instance in instances.items()}
    for name, pins in nets.items():
        ports, cell_pins = [], []
        for pin in pins:
            if pin[1] in signal_pins.get(pin[0], ()):
                cell_pins.append(pin)
            elif pin[0] == PORT and pin[1] in references:
                ports.append(pin)
        if ports:
            wire = references[net_alias(layout, name, ports)]
            assigns += [
                f"  assign {references[p.name]} = {wire};" for p in ports if references[p.name] != wire
            ]
        elif cell_pins:
            wire = _identifier(renamed.get(name, name))
            lines.append(f"  wire {wire};")
        for owner, port in cell_pins:
            wired[owner][port] = wire

    @cache
    def ports_of(master: str) -> dict[str, list[str]]:
        """Each signal port with its pins, highest bit first."""
        found: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for pin in masters[master].signal_pins:
            bus, index = bus_bit(pin) or (pin, 0)
            found[_identifier(bus)].append((index, pin))
        return {bus: [pin for _, pin in sorted(bits, reverse=True)] for bus, bits in found.items()}

    cells, spelt = [], {name: _identifier(name) for name in masters}
    for name, instance in instances.items():
        connections, links = wired.get(name, {}), []
        for port, bits in ports_of(instance.master.name).items():
            if len(bits) == 1 and bits[0] in connections:
                links.append(f".{port}({connections[bits[0]]})")
            elif any(bit in connections for bit in bits):
                for bit in (bit for bit in bits if bit not in connections):
                    connections[bit] = _identifier(f"{name}/{bit}/open")
                    lines.append(f"  wire {connections[bit]};")
                links.append(f".{port}({{{', '.join(connections[bit] for bit in bits)}}})")
        if ports_of(instance.master.name):
            cells.append(f"  {spelt[instance.master.name]} {_identifier(name)} ({', '.join(links)});")
    header = f"module {_identifier(layout.name)} (\n  " + ",\n  ".join(port_list) + "\n);"
    return "\n".join([header, *lines, *assigns, *cells, "endmodule\n"])
