"""The simple forms that nearly all of a DEF's components and nets have, which are read several times as fast.

Nothing here raises an error: each function stops at what is unusual or wrong, and leaves it to the general reader.
Names are interned, since each is otherwise stored again for every pin.
"""

import re
from collections.abc import Callable
from functools import partial
from sys import intern

from ..db.cells import Master
from ..db.layout import ORIENTATIONS, PORT, Instance, Layout, Net, Pin

ORIENT = {name: k for k, name in enumerate(ORIENTATIONS)}
_NAME = r"[!#-:<-~]++"  # ASCII, without quotes and semicolons
_GAP = r"[ \t\r\n]++"
_COMPONENT = re.compile(
    rf"{_GAP}(- (?!- )({_NAME}) ({_NAME}){_GAP}(?:\+ SOURCE \w++{_GAP})?\+ (PLACED|FIXED) "
    rf"\( (-?\d{{1,10}}) (-?\d{{1,10}}) \) (F?[NSEW]){_GAP};)",
    re.A,
)
_NET = re.compile(
    rf"{_GAP}(- ({_NAME})((?:{_GAP}\( {_NAME} {_NAME} \))*+){_GAP}(?:\+ USE [A-Z]++{_GAP};|;|(\+[^;\"]*+(?<=\s);)))"
)
_NET_CLAUSE = re.compile(
    r'"[^"]*"|\+\s+(ROUTED|NOSHIELD|SUBNET|FIXED|COVER|NONDEFAULTRULE|SHIELDNET)\s+([^\s;]+)', re.I
)
_pin: Callable[[tuple[str, str]], Pin] = partial(tuple.__new__, Pin)  # this way runs no Python code


def plain_components(
    text: str, at: int, instances: dict[str, Instance], master_of: Callable[[str], Master | None]
) -> int:
    """Add those that follow this offset. Returns where they end."""
    while match := _COMPONENT.match(text, at):
        _, name, kind, status, x, y, orient = match.groups()
        if name in instances or name == PORT or not (master := master_of(kind)):
            break
        name, x, y, orient, span = intern(name), int(x), int(y), ORIENT[orient], match.span(1)
        instances[name] = Instance(name, master, intern(status), x, y, orient, False, span, (x, y, orient))
        at = span[1]
    return at


def read_net_clauses(net: Net, text: str) -> None:
    """Its rule, its shield, and whether it has wires."""
    for key, value in _NET_CLAUSE.findall(text, net._pins_end, net._span[1]):
        if (key := key.upper()) in ("NONDEFAULTRULE", "SHIELDNET"):
            setattr(net, "rule" if key == "NONDEFAULTRULE" else "shield", value)
        elif key and net.wiring != "FIXED":
            net.wiring = "FIXED" if key in ("FIXED", "COVER") else "ROUTED"


def plain_nets(text: str, at: int, nets: dict[str, Net]) -> int:
    """Add those that follow this offset. Returns where they end."""
    while match := _NET.match(text, at):
        name, listed, clauses = match.group(2, 3, 4)
        if name in nets or name == "MUSTJOIN":
            break
        words, name, span = listed.split(), intern(name), match.span(1)
        pins = list(map(_pin, zip(map(intern, words[1::4]), map(intern, words[2::4]))))  # noqa: B905
        nets[name] = net = Net(name, pins, span, match.end(3))
        if clauses:
            read_net_clauses(net, text)
        at = span[1]
    return at


def connections_are_plain(layout: Layout) -> bool:
    """Whether each pin that a net lists exists under just that name, and is listed once."""
    net_of, nets = layout.net_of, (*layout.nets.values(), *layout.special_nets)
    if len(net_of) != sum(len(net.pins) for net in nets):
        return False
    known = {name: instance.master.pins for name, instance in layout.instances.items()}
    pins_of = (known | {PORT: layout.ports}).get
    return all(owner == "*" for owner, name in net_of if name not in pins_of(owner, ()))
