"""Embedding: where the merge points go."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .dme import Dme
    from .linear_program import LinearProgram
    from .rebalance import Rebalance
    from .steiner import Steiner

    return [Dme, LinearProgram, Steiner, Rebalance]
