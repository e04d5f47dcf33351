"""Placed designs on the demo technology, for the examples and the tests."""

import random
from collections import defaultdict
from functools import cache

import numpy as np

from clockwright.flow.db import Library
from clockwright.flow.formats import read_lef, read_technology

DBU, SITE, ROW = 1000, 200, 1800


@cache
def _library() -> Library:
    return read_lef(read_technology("demo").lef)


class Block:
    """Places and sizes are in µm. A cell goes on the free sites nearest to where it is asked for."""

    def __init__(self, name: str, width: float, height: float, seed: int = 0) -> None:
        self.name, self.random = name, random.Random(seed)
        self.taken = np.zeros((int(height * DBU) // ROW, int(width * DBU) // SITE), bool)
        self.components: list[str] = []
        self.ports: list[str] = []
        self.blockages: list[str] = []
        self.nets: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self.supplied: list[str] = []

    def _take(self, left: float, bottom: float, right: float, top: float) -> None:
        rows = slice(max(int(bottom * DBU) // ROW, 0), -(-round(top * DBU) // ROW))
        self.taken[rows, max(int(left * DBU) // SITE, 0) : -(-round(right * DBU) // SITE)] = True

    def port(self, name: str, x: float, y: float, direction: str = "INPUT", net: str | None = None) -> None:
        self.ports.append(
            f"- {name} + NET {net or name} + DIRECTION {direction} + USE SIGNAL\n"
            f"      + LAYER m3 ( -70 -70 ) ( 70 70 ) + PLACED ( {round(x * DBU)} {round(y * DBU)} ) N ;"
        )
        self.nets[net or name].append(("PIN", name))

    def blockage(self, left: float, bottom: float, right: float, top: float) -> None:
        self._take(left, bottom, right, top)
        self.blockages.append(
            f"- PLACEMENT RECT ( {round(left * DBU)} {round(bottom * DBU)} ) ( "
            f"{round(right * DBU)} {round(top * DBU)} ) ;"
        )

    def _add(self, name: str, master: str, place: str, pins: dict[str, str]) -> None:
        self.components.append(f"- {name} {master} {place} ;")
        for pin, net in pins.items():
            self.nets[net].append((name, pin))

    def macro(self, name: str, x: float, y: float, halo: float = 2.0, **pins: str) -> None:
        size = _library().masters["RAM"]
        self._take(x - halo, y - halo, x + size.width + halo, y + size.height + halo)
        halos = " ".join([str(round(halo * DBU))] * 4)
        self._add(name, "RAM", f"+ FIXED ( {round(x * DBU)} {round(y * DBU)} ) N + HALO {halos}", pins)

    def cell(
        self, name: str, master: str, x: float, y: float, status: str = "PLACED", /, **pins: str
    ) -> None:
        span, (rows, sites) = round(_library().masters[master].width * DBU / SITE), self.taken.shape
        best = (np.inf, 0, 0)
        for row in sorted(range(rows), key=lambda row: abs(row * ROW - y * DBU)):
            if abs(row * ROW - y * DBU) >= best[0]:
                break
            used = np.concatenate([[0], np.cumsum(self.taken[row])])
            if len(free := np.flatnonzero(used[span:] == used[: sites + 1 - span])):
                site = int(free[np.abs(free * SITE - x * DBU).argmin()])
                best = min(best, (abs(row * ROW - y * DBU) + abs(site * SITE - x * DBU), row, site))
        distance, row, site = best
        if distance == np.inf:
            raise ValueError(f"block {self.name} has no room for {name}")
        self.taken[row, site : site + span] = True
        self.supplied.append(name)
        self._add(name, master, f"+ {status} ( {site * SITE} {row * ROW} ) {'FS' if row % 2 else 'N'}", pins)

    def anywhere(self, box: tuple[float, float, float, float] | None = None) -> tuple[float, float]:
        """A random point that is free, if there is one to be found quickly."""
        rows, sites = self.taken.shape
        left, bottom, right, top = box or (0, 0, sites * SITE / DBU, rows * ROW / DBU)
        for _ in range(50):
            x, y = (
                left + self.random.random() * (right - left),
                bottom + self.random.random() * (top - bottom),
            )
            if not self.taken[min(int(y * DBU) // ROW, rows - 1), min(int(x * DBU) // SITE, sites - 1)]:
                break
        return x, y

    def register(
        self,
        name: str,
        bits: int,
        clock: str,
        box: tuple[float, float, float, float] | None = None,
        master: str = "DFF_X1",
    ) -> None:
        """A ring of flip-flops or latches, scattered over a box."""
        for bit in range(bits):
            pins = {
                "G" if master == "LATCH_X1" else "CK": clock,
                "D": f"{name}_q{(bit - 1) % bits}",
                "Q": f"{name}_q{bit}",
            }
            self.cell(f"{name}\\[{bit}\\]", master, *self.anywhere(box), **pins)

    def text(self, list_supply_pins: bool = False) -> str:
        rows, sites = self.taken.shape

        def section(title: str, statements: list[str]) -> list[str]:
            return (
                [f"{title} {len(statements)} ;", *(f"    {line}" for line in statements), f"END {title}"]
                if statements
                else []
            )

        def net(name: str, pins: list[tuple[str, str]], use: str) -> str:
            words = [f" ( {owner} {pin} )" for owner, pin in pins]
            return (
                f"- {name}"
                + "\n     ".join("".join(words[k : k + 6]) for k in range(0, len(words), 6))
                + f" + USE {use} ;"
            )

        owners = self.supplied if list_supply_pins else ["*"]
        lines = ["VERSION 5.8 ;", 'DIVIDERCHAR "/" ;', 'BUSBITCHARS "[]" ;', f"DESIGN {self.name} ;"]
        lines += [f"UNITS DISTANCE MICRONS {DBU} ;", f"DIEAREA ( 0 0 ) ( {sites * SITE} {rows * ROW} ) ;"]
        lines += [
            f"ROW row{k} core 0 {k * ROW} {'FS' if k % 2 else 'N'} DO {sites} BY 1 STEP {SITE} 0 ;"
            for k in range(rows)
        ]
        for layer in _library().routing_layers:
            pitch = round(layer.pitch * DBU)
            axis, extent = ("Y", rows * ROW) if layer.direction == "HORIZONTAL" else ("X", sites * SITE)
            lines.append(f"TRACKS {axis} {pitch // 2} DO {extent // pitch} STEP {pitch} LAYER {layer.name} ;")
        lines += (
            section("COMPONENTS", self.components)
            + section("PINS", self.ports)
            + section("BLOCKAGES", self.blockages)
        )
        lines += section(
            "SPECIALNETS",
            [net(n, [(o, n) for o in owners], use) for n, use in (("VDD", "POWER"), ("VSS", "GROUND"))],
        )
        lines += section("NETS", [net(name, pins, "SIGNAL") for name, pins in self.nets.items()])
        return "\n".join([*lines, "END DESIGN\n"])
