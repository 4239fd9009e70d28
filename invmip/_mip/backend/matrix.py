"""What a solver is given: a linear model as arrays, which can be pickled, and a run's limits."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import inf, isfinite
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints
from invmip._core.decimals import Exact
from invmip._core.forms.schedule import Schedule
from invmip._mip.backend.layouts import Layout
from invmip._mip.backend.options import Option

if TYPE_CHECKING:
    from scipy import sparse

Floats = NDArray[np.float64]


class Relation(NamedTuple):
    """A constraint with one right-hand side: Σ coefficient·v[column], ``sense``, ``side``."""

    row: int | None  # the matrix's row, if it comes from one
    terms: list[tuple[float, int]]  # (coefficient, column)
    sense: str  # "=", "<=" or ">="
    side: float


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise offset + cost·v, with row_lower ≤ A·v ≤ row_upper and lower ≤ v ≤ upper.

    The first columns hold the schedule, as ``layout`` says. The last is the constant 1, so that
    neither the matrix nor any row is empty.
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

    layout: Layout

    own_objective: bool = False
    """Whether the objective is a user's, so that a schedule's score is not a solution's value."""
    tolerance: float = 0.0
    """How near a bound must come to a value to prove it; 0 if every optimum is whole."""
    blame: str = ""
    """What to tell the user if the numbers are too large for proofs, where the cause is known."""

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

    @property
    def open_ended(self) -> NDArray[np.bool_]:
        """The columns that have no bound on the side on which they improve the objective."""
        return np.isinf(self._best_corner)

    @property
    def floor(self) -> Exact | float:
        """A bound on the objective from the columns' bounds alone; it may be −∞."""
        return -inf if self.open_ended.any() else self.objective_at(self._best_corner)

    @property
    def _best_corner(self) -> Floats:
        return np.select([self.cost > 0, self.cost < 0], [self.lower, self.upper])

    def objective_at(self, values: Floats) -> Exact:
        """A point's value, with its integers rounded. With a tolerance it has nine decimals."""
        point = np.where(self.integer, values.round(), values)
        used = np.flatnonzero(self.cost * point)
        terms = zip(self.cost[used].tolist(), point[used].tolist(), strict=True)
        value = self.offset + sum(Fraction(cost) * Fraction(v) for cost, v in terms)
        return round(value, 9) if self.tolerance else round(value)

    def portable(self) -> tuple[list[tuple[float, float]], list[Relation]]:
        """The columns' bounds and the constraints, in a form that every solver reads alike.

        Some solvers refuse a row with two different limits, an integer with a fractional bound,
        a lower bound above the upper one, or a model without rows.
        """
        lower = np.where(self.integer, np.ceil(self.lower - 1e-9), self.lower) + 0.0
        upper = np.where(self.integer, np.floor(self.upper + 1e-9), self.upper)
        terms = list(zip(self.value.tolist(), self.column.tolist(), strict=True))
        relations = []
        for row, (least, most) in enumerate(zip(self.row_lower, self.row_upper, strict=True)):
            body = terms[self.row_start[row] : self.row_start[row + 1]]
            sides = {"=": least} if least == most else {">=": least, "<=": most}
            relations += [Relation(row, body, s, float(b)) for s, b in sides.items() if isfinite(b)]
        if (crossed := (lower > upper).any()) or not relations:
            relations.append(Relation(None, [(1, len(lower) - 1)], "=", 0 if crossed else 1))
        return list(zip(lower.tolist(), np.maximum(lower, upper).tolist(), strict=True)), relations

    def entries(self) -> "sparse.csr_array":
        from scipy import sparse

        shape = len(self.row_lower), len(self.cost)
        return sparse.csr_array((self.value, self.column, self.row_start), shape)

    def with_rows(self, entries: "sparse.sparray", lower: Floats, upper: Floats) -> "Matrix":
        """Not every solver takes an empty row, so each gets the constant column."""
        from scipy import sparse

        empty = np.diff(entries.tocsr().indptr) == 0
        ones = sparse.hstack([sparse.csr_array((len(empty), entries.shape[1] - 1)), empty[:, None]])
        rows = sparse.csr_array(entries + ones)
        return replace(
            self,
            row_lower=lower + empty,
            row_upper=upper + empty,
            row_start=rows.indptr.astype(np.int32),
            column=rows.indices.astype(np.int32),
            value=rows.data.astype(float),
        )

    def reduced_costs(self, duals: Floats) -> Floats:
        return self.cost - np.bincount(self.column, self.value * duals[self.row], len(self.cost))

    def row_divisors(self, original: "Matrix", column_unit: Floats) -> Floats:
        """By row, what the original's was divided by, in a matrix that only has other units."""
        sizes = np.bincount(self.row, np.abs(self.value), len(self.row_lower))
        before = np.abs(original.value * column_unit[original.column])
        return np.bincount(original.row, before, len(sizes)) / np.where(sizes > 0, sizes, 1)

    def fixed_at(self, columns: NDArray[np.bool_], point: Floats) -> "Matrix":
        """The model with these integer columns fixed to a point's values."""
        lower = np.where(columns, point.round(), self.lower)
        upper = np.where(columns, point.round(), self.upper)
        return replace(self, lower=lower, upper=upper)

    def fixed_to(self, schedule: Schedule) -> "Matrix":
        """The model with its first columns fixed to a schedule; infeasible if it forbids that."""
        x = np.array(self.layout.values(schedule), dtype=float)
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[: len(x)] = np.maximum(lower[: len(x)], x)
        upper[: len(x)] = np.minimum(upper[: len(x)], x)
        return replace(self, lower=lower, upper=upper)


@dataclass(frozen=True)
class Limits:
    """The settings of one solver run."""

    deadline: float = inf  # by time.monotonic, which all processes share
    threads: int = 1
    seed: int = 0
    gap: float = 0.0
    stopped: Callable[[], bool] = bool  # tells whether the run was asked to end; by default, never
    cutoff: float = inf  # a cost·v from which on the solver need not look
    options: Mapping[str, Option] = field(default_factory=dict)  # the user's
    log: Callable[[str], None] | None = None

    @property
    def remaining(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def plain(self) -> "Limits":
        """For the solves on the side, which neither take the user's options nor write the log."""
        return replace(self, options={}, log=None, cutoff=inf)

    def for_share(self, share: float) -> "Limits":
        return replace(self, deadline=time.monotonic() + share * self.remaining)


class Tally(NamedTuple):
    """A solver's own word. Bounds are on cost·v, and −∞ if it has none."""

    status: str = ""
    bound: float = -inf
    root_bound: float = -inf
    nodes: int | None = None
    iterations: int | None = None
    program_time: float = 0.0  # processor seconds outside this process


class Listener(NamedTuple):
    found: Callable[[Floats], None]  # takes each improving solution
    proved: Callable[[float], None]  # takes lower bounds on cost·v; ∞ means no solution
    counted: Callable[[Tally], None]
