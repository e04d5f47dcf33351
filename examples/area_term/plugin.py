"""A term of your own in the objective, which the built-in stages then follow: clockwright run recipe.yaml --out out"""

from clockwright.flow import Costs, Term, hookimpl
from clockwright.flow.db import Design


def area(design: Design) -> Costs:
    """Of the clock's buffers, in µm²."""
    return Costs(cells=[repeater.master.width * repeater.master.height for repeater in design.repeaters])


@hookimpl
def clockwright_objective_terms():
    return [Term("area", area)]
