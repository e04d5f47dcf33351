"""Writes the sinks of the unbuffered examples: `python -m clockwright.designs.generate_sinks`.

They are in Tsay's format, which carries its own wire RC, so that `--sinks` can swap in any other such file.
"""

import random
from pathlib import Path

Sink = tuple[int, int, int]  # µm, µm, fF


def _scatter(seed: int, count: int, left: int, bottom: int, right: int, top: int) -> list[Sink]:
    draw = random.Random(seed).random  # its sequence is the same in every Python
    return [
        (left + int(draw() * (right - left)), bottom + int(draw() * (top - bottom)), 2 + int(draw() * 9))
        for _ in range(count)
    ]


def sink_sets() -> dict[str, list[Sink]]:
    # The heavy sinks pair off among themselves, so matching leaves the light one over until the others are slow.
    hubs = [
        (100 + x + 250 * (k // 4), 100 + y + 250 * (k % 4))
        for k, (x, y, _) in enumerate(_scatter(2, 16, 0, 0, 60, 60))
    ]
    pairs = [(x, y + rise, 150) for x, y in hubs for rise in (0, 20)]
    return {
        "tradeoff": _scatter(1, 100, 0, 0, 2000, 2000),
        "outliers": [*pairs, (1300, 500, 2)],
        "obstacle": [
            (x, y, cap)
            for x, y, cap in _scatter(3, 120, 0, 0, 2000, 2000)
            if not (500 <= x <= 1500 and 400 <= y <= 1600) or (700 < x < 1300 and y > 600)
        ],
    }


def sinks_text(sinks: list[Sink]) -> str:
    head = f"NumPins : {len(sinks)}\nPerUnitResistance : 0.1\nPerUnitCapacitance : 2e-16\n"
    return head + "".join(
        f"Sink : s{k}\n  Coordinate : {x} {y}\n  Capacitive Load : {cap}e-15\n"
        for k, (x, y, cap) in enumerate(sinks)
    )


if __name__ == "__main__":
    for name, sinks in sink_sets().items():
        (Path(__file__).parent / name / f"{name}.txt").write_text(sinks_text(sinks))
