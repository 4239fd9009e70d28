"""A linear model as arrays, which can travel to another process."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise offset + cost·v, with row_lower ≤ A·v ≤ row_upper and lower ≤ v ≤ upper.

    The first columns are the model's x[kind, slot]. The last is the constant 1, so that neither
    the matrix nor any row is empty.
    """

    offset: Fraction
    cost: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    row_lower: Floats
    row_upper: Floats
    row_start: Ints  # A, by rows
    column: Ints
    value: Floats

    members: list[list[int]]  # the jobs of each kind
    slots: list[tuple[int, int]]  # (kind, slot) of each x
    lengths: list[int]  # by kind: how far one of its jobs moves the slot on

    @cached_property
    def row(self) -> Ints:
        """The row of each entry of ``value``."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_start))

    @property
    def size(self) -> dict[str, int]:
        return {
            "variables": len(self.cost) - 1,
            "constraints": len(self.row_lower),
            "nonzeros": len(self.value),
        }

    def order(self, values: Floats) -> list[int]:
        """The jobs in the order of a solution."""
        chosen = [self.slots[c] for c in np.flatnonzero(values[: len(self.slots)] > 0.5)]
        waiting = [jobs[::-1] for jobs in self.members]
        return [waiting[k].pop() for k, _ in sorted(chosen, key=lambda x: x[1]) if waiting[k]]

    def fixed_to(self, order: list[int]) -> "Matrix":
        """The model with every x held to an order. It has no solution if it forbids the order."""
        kind = {job: k for k, jobs in enumerate(self.members) for job in jobs}
        chosen, slot = set(), 0
        for job in order:
            slot += self.lengths[kind[job]]
            chosen.add((kind[job], slot))
        x = np.array([key in chosen for key in self.slots], dtype=float)
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[: len(x)] = np.maximum(lower[: len(x)], x)
        upper[: len(x)] = np.minimum(upper[: len(x)], x)
        return replace(self, lower=lower, upper=upper)


Found = Callable[[Floats], None]
"""Takes each improving solution."""
Proved = Callable[[float], None]
"""Takes a solver's lower bounds on cost·v; infinity means that there is no solution."""
