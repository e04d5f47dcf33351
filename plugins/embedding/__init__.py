"""Embedding: where the merge points go."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .dme import Dme
    from .linear_program import LinearProgram
    from .rebalance import Rebalance
    from .steiner import Steiner

    return [Dme, LinearProgram, Steiner, Rebalance]
