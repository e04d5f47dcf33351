"""The example for useful skew."""

from .builder import Block


def pipeline(depths: tuple[int, ...] = (3, 12, 4, 11, 3), bits: int = 32) -> Block:
    """Ranks of registers from left to right, with so many gates before each rank, and then before the outputs."""
    width, height = 30 * len(depths), 9 + 1.8 * bits
    block = Block("pipeline", width, height, seed=5)
    block.port("clk", 0, 1)
    rows = [4 + 1.8 * bit for bit in range(bits)]
    nets = [f"in{bit}" for bit in range(bits)]
    for net, y in zip(nets, rows, strict=True):
        block.port(net, 0, y)
    for rank, depth in enumerate(depths):
        for level in range(depth):
            inputs, nets = nets, [f"n{rank}_{level}_{bit}" for bit in range(bits)]
            for bit, y in enumerate(rows):
                pins = {"A": inputs[bit], "B": inputs[bit ^ 1], "Y": nets[bit]}
                block.cell(f"u{rank}_{level}_{bit}", "AND2_X2", 30 * rank + 22 * level / depth, y, **pins)
        if rank < len(depths) - 1:
            inputs, nets = nets, [f"q{rank}_{bit}" for bit in range(bits)]
            for bit, y in enumerate(rows):
                block.cell(
                    f"rank{rank}_{bit}", "DFF_X1", 30 * rank + 24, y, CK="clk", D=inputs[bit], Q=nets[bit]
                )
    for bit, y in enumerate(rows):
        block.port(f"out{bit}", width, y, "OUTPUT", nets[bit])
    return block
