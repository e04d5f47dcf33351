"""Vectors that carry their derivatives by the program's variables, and a builder of linear programs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..db.cells import Array

_MOST_NODES = 20_000  # not a time limit, so that the answer is the same on every machine


@dataclass(frozen=True)
class Linear:
    """`value + slopes @ variables`. Products are taken to first order."""

    value: Array
    slopes: sparse.csr_array
    __array_ufunc__ = None  # so that `array * linear` comes here

    def __getitem__(self, rows: Any) -> "Linear":
        return Linear(self.value[rows], self.slopes[rows])

    def __add__(self, other: "Linear | Array | float") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.value + other, self.slopes)
        width = max(self.slopes.shape[1], other.slopes.shape[1])
        return Linear(self.value + other.value, _widened(self.slopes, width) + _widened(other.slopes, width))

    def __sub__(self, other: "Linear | Array | float") -> "Linear":
        return self + other * -1.0

    def __mul__(self, other: "Linear | Array | float") -> "Linear":
        if isinstance(other, Linear):
            return self * other.value + other.change() * self.value
        factors = np.repeat(np.broadcast_to(other, self.value.shape), np.diff(self.slopes.indptr))
        scaled = (self.slopes.data * factors, self.slopes.indices, self.slopes.indptr)
        return Linear(self.value * other, sparse.csr_array(scaled, shape=self.slopes.shape))

    def change(self) -> "Linear":
        return Linear(np.zeros(len(self.value)), self.slopes)

    def through(self, matrix: sparse.csr_array) -> "Linear":
        return Linear(matrix @ self.value, matrix @ self.slopes)

    def summed(self, into: Array, size: int) -> "Linear":
        """Each row added to its entry of `into`."""
        return self.through(gathering(into, np.arange(len(into)), (size, len(into))))

    def total(self) -> "Linear":
        return self.summed(np.zeros(len(self.value), np.int64), 1)

    def repeated(self, count: int) -> "Linear":
        """Of a single row."""
        return self[np.zeros(count, np.int64)]

    def at(self, solution: Array) -> Array:
        return np.asarray(self.value + self.slopes @ solution[: self.slopes.shape[1]])


def gathering(into: Array, members: Array, shape: tuple[int, int]) -> sparse.csr_array:
    """The matrix that adds each member's value to its entry of `into`."""
    return sparse.csr_array((np.ones(len(members)), (into, members)), shape=shape)


def _widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def hypot(a: Linear, b: Linear) -> Linear:
    length = np.maximum(np.hypot(a.value, b.value), 1e-9)
    return a * (a.value / length) + b * (b.value / length)


class Program:
    def __init__(self) -> None:
        self._bounds, self._costs = np.zeros((0, 2)), list[Linear]()
        self._whole: list[int] = []
        self._negative, self._zero = list[Linear](), list[Linear]()

    def variables(self, count: int, low: Any = -np.inf, high: Any = np.inf, whole: bool = False) -> Linear:
        """One whose bounds are both 0 takes no column."""
        bounds = np.stack([np.broadcast_to(side, count) for side in (low, high)], axis=1)
        rows, first = np.flatnonzero(bounds.any(axis=1)), len(self._bounds)
        self._bounds = np.vstack([self._bounds, bounds[rows]])
        self._whole += [whole] * len(rows)
        entries = (np.ones(len(rows)), (rows, first + np.arange(len(rows))))
        return Linear(np.zeros(count), sparse.csr_array(entries, shape=(count, len(self._bounds))))

    def fix(self, variables: Linear, values: Array) -> None:
        """Of what `variables` returned."""
        rows, columns = variables.slopes.nonzero()
        self._bounds[columns] = values[rows, None]

    def pay(self, amounts: Linear) -> None:
        self._costs.append(amounts.total())

    def at_most_zero(self, rows: Linear) -> None:
        self._negative.append(rows)

    def zero(self, rows: Linear) -> None:
        self._zero.append(rows)

    def fine_above_zero(self, rows: Linear, price: float) -> None:
        """A limit that may be passed at a price, so that the program is never infeasible."""
        excess = self.variables(len(rows.value), 0)
        self.at_most_zero(rows - excess)
        self.pay(excess * price)

    def _stacked(self, parts: Sequence[Linear]) -> tuple[Any, Any]:
        width = len(self._bounds)
        matrix = sparse.vstack(
            [sparse.csr_array((0, width)), *(_widened(part.slopes, width) for part in parts)]
        )
        return matrix, -np.concatenate([np.zeros(0), *(part.value for part in parts)])

    def solve(self, method: Any = "highs") -> Array | None:
        """None if HiGHS finds no optimum."""
        if not len(self._bounds):
            return np.zeros(0)
        cost = np.asarray(self._stacked(self._costs)[0].sum(axis=0)).ravel()
        cost *= 1e3 / max(np.abs(cost).max(), 1e-30)
        (under, most), (equal, exact) = self._stacked(self._negative), self._stacked(self._zero)
        bounds = [(low, high) for low, high in self._bounds.tolist()]
        exactly: Any = {
            "integrality": self._whole,
            "options": {"mip_rel_gap": 0.0, "mip_max_nodes": _MOST_NODES},
        }
        found = linprog(
            cost, under, most, equal, exact, bounds, method, **(exactly if any(self._whole) else {})
        )
        return found.x if found.status == 0 else None
