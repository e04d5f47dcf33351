"""A balancer of your own, on the shared objective and timer: clockwright run recipe.yaml --out out"""

import numpy as np
from pydantic import Field

from clockwright.flow import Context, Options, Stage, hookimpl
from clockwright.flow.db import Design
from clockwright.flow.timing import IncrementalTimer
from clockwright.flow.toolkit import Best, nearest
from clockwright.flow.toolkit.pricing import RunningCost


class GreedyOptions(Options):
    passes: int = Field(6, ge=1, description="Over all buffers and sinks")


class GreedyBalancer(Stage):
    """Tries every cell for each buffer, and each sink on its neighbours' nets, and keeps what pays."""

    name = "greedy_balancer"
    kind = "balancing"
    needs = ("buffers", "legal", "estimated wires")
    Options = GreedyOptions

    def run(self, design: Design, context: Context) -> None:
        best, timer = Best(context.objective), IncrementalTimer(design, context.wires)
        cost, kept = RunningCost(context.objective, timer), 0
        for sharpness in np.geomspace(4, 24, self.options.passes):
            cost.restart(sharpness)
            for buffer in timer.buffers:
                for cell in range(len(design.repeaters)):
                    kept += cost.settle(timer.put(buffer, cell, reach=20))
            for tree in context.trees:
                pins = [timer.pin_of(tree, node) for node in tree.terminals]
                _, near = nearest(np.stack([tree.x, tree.y], axis=1)[tree.terminals], 3)
                for pin, others in zip(pins, near, strict=True):
                    for net in sorted({timer.net_of(pins[k]) for k in others} - {timer.net_of(pin)}):
                        kept += cost.settle(timer.rehang(pin, net))
        timer.write_back()
        # The recipe's own timer has the last word.
        context.metrics |= {"kept": kept, "undone": not best.offer()}
        best.restore()


@hookimpl
def clockwright_stages():
    return [GreedyBalancer]
