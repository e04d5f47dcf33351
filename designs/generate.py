"""Writes the examples' inputs: `python -m clockwright.designs.generate`."""

import gzip
import random
from pathlib import Path

from .builder import Block
from .datapath import pipeline


def _scatter_logic(block: Block, count: int, sources: list[str]) -> None:
    """Gates that only take up room, as a real block's do."""
    for k in range(count):
        a, b = (sources[int(block.random.random() * len(sources))] for _ in "ab")
        block.cell(f"u{k}", "MUX2_X2", *block.anywhere(), A=a, B=b, S=sources[k % len(sources)])


def tiny() -> Block:
    block = Block("tiny", 36, 27, seed=1)
    block.port("clk", 0, 13)
    block.register("count", 24, "clk")
    _scatter_logic(block, 80, [f"count_q{bit}" for bit in range(24)])
    return block


def gated() -> Block:
    block = Block("gated", 150, 108, seed=2)
    block.port("clk", 0, 54)
    block.port("test_clk", 150, 20)
    block.port("test_mode", 150, 24)
    block.register("control", 96, "clk")
    for bank in range(8):
        x, y = 4 + 36 * (bank % 4), 4 + 36 * (bank // 4)
        block.cell(
            f"gate{bank}", "ICG_X4", x + 16, y + 16, CK="clk", E=f"control_q{bank}", Y=f"bank{bank}_clk"
        )
        block.register(f"bank{bank}", 32 + 8 * bank, f"bank{bank}_clk", (x, y, x + 32, y + 32))
    block.cell("divider", "DFF_X1", 40, 90, CK="clk", D="half_n", Q="half")
    block.cell("divider_inv", "INV_X1", 44, 90, A="half", Y="half_n")
    block.register("slow", 40, "half", (4, 78, 70, 106))
    block.cell("test_mux", "MUX2_X2", 110, 90, A="clk", B="test_clk", S="test_mode", Y="scan_clk")
    block.register("scan", 48, "scan_clk", (80, 78, 146, 106))
    _scatter_logic(block, 900, [f"control_q{bit}" for bit in range(96)])
    return block


def macros() -> Block:
    block = Block("macros", 360, 288, seed=3)
    block.port("clk", 0, 150)
    for k, (x, y) in enumerate([(40, 36), (140, 117), (250, 27), (30, 198), (255, 198)]):
        block.macro(f"ram{k}", x, y, CK="clk", D=f"data_q{k}")
    block.blockage(150, 216, 220, 252)
    block.register("data", 3000, "clk")
    _scatter_logic(block, 5000, [f"data_q{bit}" for bit in range(3000)])
    return block


def sink_list() -> str:
    rng = random.Random(4)
    rows = (
        f"ff{k},{400 * rng.random():.2f},{300 * rng.random():.2f},{0.8 + rng.random():.2f}"
        for k in range(1000)
    )
    return "\n".join(["name,x,y,cap", *rows, ""])


def texts() -> dict[str, str]:
    return {
        "tiny/tiny.def": tiny().text(list_supply_pins=True),
        "gated/gated.def.gz": gated().text(),
        "macros/macros.def.gz": macros().text(),
        "pipeline/pipeline.def.gz": pipeline().text(),
        "sink_list/sinks.csv": sink_list(),
    }


if __name__ == "__main__":
    for name, text in texts().items():
        (Path(__file__).parent / name).write_bytes(
            gzip.compress(text.encode(), mtime=0) if name.endswith(".gz") else text.encode()
        )
