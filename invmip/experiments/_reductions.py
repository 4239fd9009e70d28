"""The paper's five reductions from 3-Partition: 3q sizes into q triples that each sum to B.

Every instance has one product. In each, a sequence meets the threshold only if its jobs a1, a2,
..., taken three at a time, are such triples. docs/reductions.md has the arguments.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from invmip._core.check.evaluation import evaluate
from invmip._core.errors import InputError, choice_problems, raise_problems, range_problems, shown
from invmip._core.instance import Instance
from invmip._result import Result
from invmip.experiments._generator import instance_of_columns

MOST_JOBS = 2_000_000
_LARGEST_SIZE = 10**15


@dataclass(frozen=True, kw_only=True)
class Reduction:
    """A 3-Partition question as a scheduling instance. Made by ``from_three_partition``."""

    section: str
    sizes: tuple[int, ...]
    """As given. Job ``a1`` stands for the first."""
    shift: int
    """What was added to every size to bring it strictly between B/4 and B/2: 0 or 1."""
    instance: Instance
    objective: str
    threshold: int | None
    """A partition exists exactly if a feasible sequence has at most this value. None for
    ``feasibility``, where any feasible sequence will do."""

    def partition(self, sequence: Iterable[str]) -> list[tuple[int, ...]] | None:
        """The triples of sizes in a sequence; None if it is infeasible or above the threshold."""
        names = self.instance._sequence(self.instance._order(sequence))
        check = evaluate(self.instance, names)
        if not check.feasible or self._too_high(getattr(check, self.objective, None)):
            return None
        size_of = {f"a{number}": size for number, size in enumerate(self.sizes, start=1)}
        sizes = [size_of[name] for name in names if name in size_of]
        return [tuple(sizes[first : first + 3]) for first in range(0, len(sizes), 3)]

    def answer(self, result: Result) -> bool | None:
        """Whether a partition exists, given a result for this instance; None if it cannot tell."""
        if not isinstance(result, Result) or result.instance != self.instance:
            raise InputError("result: must come from solving this reduction's instance")
        if result.objective_name != self.objective:
            raise InputError(
                f"result: is for the objective {result.objective_name}, but the reduction of"
                f" §{self.section} asks for {self.objective}"
            )
        if result.sequence is not None and not self._too_high(result.objective):
            return True
        if result.fixed or result.own_model:  # its proofs cover only some of the sequences
            return None
        return False if result.status == "infeasible" or self._too_high(result.bound) else None

    def _too_high(self, value: float | None) -> bool:
        return self.threshold is not None and value is not None and value > self.threshold


class _Construction(NamedTuple):
    objective: str
    threshold: int | None
    items: list[tuple[int, int]]  # duration and quantity of the job for each size
    demands: Iterable[tuple[int, int]]  # time and quantity; lazy, so that size is checked first
    fillers: int = 0  # further jobs, each of duration 1
    filler_quantity: int = 1


def _equal_lots_total(sizes: list[int], q: int, b: int) -> _Construction:
    """§4.2. If a triple ends early, its output stays in stock while many short fillers run."""
    k = b + 1
    m = q * b + 1
    lead = b + 3 * k
    demands = _cycles(q, lead, 3, m, 1)
    return _Construction("total", q * lead, [(a + k, 1) for a in sizes], demands, q * m)


def _equal_lots_max(sizes: list[int], q: int, b: int) -> _Construction:
    """§4.3. Every third job must end on a demand: sooner makes a stock of 3, later a shortage."""
    return _Construction("max", 2, [(a, 1) for a in sizes], _cycles(q, b, 3))


def _equal_durations_total(sizes: list[int], q: int, b: int) -> _Construction:
    """§5.2. What a triple makes beyond B stays in stock while many large fillers run."""
    m = q * b + 1
    return _Construction("total", q * b, [(1, a) for a in sizes], _cycles(q, 3, b, m, m), q * m, m)


def _equal_durations_max(sizes: list[int], q: int, b: int) -> _Construction:
    """§5.3. A filler must end on a demand, and the three jobs before it must make exactly B."""
    return _Construction("max", b, [(1, a) for a in sizes], _cycles(q, 4, 2 * b + 1), q, b + 1)


def _general_feasibility(sizes: list[int], q: int, b: int) -> _Construction:
    """§6. Supply grows no faster than time, so a job must end on every multiple of B."""
    return _Construction("feasibility", None, [(a, a) for a in sizes], _cycles(q, b, b))


def _cycles(
    count: int, lead: int, quantity: int, run: int = 0, each: int = 0
) -> Iterable[tuple[int, int]]:
    """In each cycle, a demand after ``lead`` periods, then one a period for ``run`` periods."""
    for cycle in range(count):
        first = cycle * (lead + run) + lead
        yield first, quantity
        yield from ((first + step, each) for step in range(1, run + 1))


SECTIONS: dict[str, Callable[[list[int], int, int], _Construction]] = {
    "4.2": _equal_lots_total,
    "4.3": _equal_lots_max,
    "5.2": _equal_durations_total,
    "5.3": _equal_durations_max,
    "6": _general_feasibility,
}


def from_three_partition(sizes: Iterable[int], section: str) -> Reduction:
    """The instance that a section of the paper builds from a 3-Partition question.

    Args:
        sizes: 3q whole numbers that sum to q·B, each from B/4 to B/2.
        section: ``"4.2"`` (equal lots, total), ``"4.3"`` (equal lots, max), ``"5.2"`` (equal
            durations, total), ``"5.3"`` (equal durations, max) or ``"6"`` (general, feasibility).
    """
    if isinstance(section, int | float):
        section = shown(section)
    problems = choice_problems("section", section, SECTIONS)
    if isinstance(sizes, str | bytes) or not isinstance(sizes, Iterable):
        raise InputError([f"sizes: must be a list of whole numbers, not {shown(sizes)}", *problems])
    given = list(sizes)
    raise_problems(_size_problems(given) + problems)
    given = [int(size) for size in given]
    q = len(given) // 3
    b = sum(given) // q
    # The proofs need B/4 < a < B/2, or two or four jobs could fill a cycle. Adding 1 to each size
    # and 3 to B makes both limits strict, and changes for no triple whether it sums to B.
    shift = _least_shift(given, b)
    made = SECTIONS[section]([size + shift for size in given], q, b + 3 * shift)
    if (jobs := len(given) + made.fillers) > MOST_JOBS:
        raise InputError(
            f"sizes: §{section} would need {jobs:,} jobs for q = {q} and B = {b}, and the most is"
            f" {MOST_JOBS:,}; use fewer or smaller sizes"
        )
    return Reduction(
        section=section,
        sizes=tuple(given),
        shift=shift,
        instance=_instance(made, f"three-partition-{section}-q{q}"),
        objective=made.objective,
        threshold=made.threshold,
    )


def _least_shift(sizes: list[int], b: int) -> int:
    return max(0, b - 4 * min(sizes) + 1, 2 * max(sizes) - b + 1)


def _size_problems(sizes: list[int]) -> list[str]:
    problems = [
        problem
        for position, size in enumerate(sizes, start=1)
        for problem in range_problems(
            f"sizes, position {position}", size, 1, _LARGEST_SIZE, whole=True
        )
    ]
    if not sizes or len(sizes) % 3:
        problems.append(f"sizes: their number must be a positive multiple of 3, not {len(sizes)}")
    if problems:
        return problems
    sizes = [int(size) for size in sizes]
    q = len(sizes) // 3
    b, rest = divmod(sum(sizes), q)
    if rest:
        return [f"sizes: their sum, {sum(sizes)}, must be a multiple of the {q} triples"]
    shift = _least_shift(sizes, b)
    return [
        f"sizes, position {position}: {size} must lie from B/4 to B/2, where B = {b}; adding"
        f" {shift} to every size mends that and keeps the same triples"
        for position, size in enumerate(sizes, start=1)
        if not 2 * size <= b <= 4 * size
    ]


def _instance(made: _Construction, name: str) -> Instance:
    jobs = made.items + [(1, made.filler_quantity)] * made.fillers
    names = [f"a{number + 1}" for number in range(len(made.items))]
    names += [f"f{number + 1}" for number in range(made.fillers)]
    durations, quantities = map(list, zip(*jobs, strict=True))
    times, wanted = map(list, zip(*made.demands, strict=True))
    product = ["P"] * len(jobs)
    return instance_of_columns(
        name,
        products={"product": ["P"]},
        jobs={"job": names, "product": product, "duration": durations, "quantity": quantities},
        demands={"product": ["P"] * len(times), "time": times, "quantity": wanted},
    )
