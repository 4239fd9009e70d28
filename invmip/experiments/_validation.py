"""Cross-validation: every method that applies answers the same questions."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from invmip._core.errors import choice_problems, raise_problems, range_problems, shown
from invmip._core.files import PathLike, make_folder
from invmip._core.forms.classes import CLASSES
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.run.driver import drive
from invmip._core.run.outcome import Outcome
from invmip._core.run.run import Run, SequenceRun
from invmip._core.text import table
from invmip._io.instances import write
from invmip._methods import FORMULATIONS, METHODS, NAMED, SEARCH, Method, Options
from invmip._mip.size import SIZE_LIMIT, estimated_size
from invmip._mip.variant import Variant
from invmip._search.method import solve_search
from invmip._search.runtime.settings import RULES
from invmip._solve import solve
from invmip.experiments._agreement import (
    MOST_JOBS,
    PAPER_OBJECTIVES,
    PLANT_OBJECTIVES,
    Claim,
    claim_of,
    contradictions,
    enumerated,
    is_proof,
)
from invmip.experiments._generator import generate
from invmip.experiments._plant_enumeration import enumerated_plant, is_enumerable
from invmip.experiments._plant_generator import FEATURES, FLOOR_FEATURES, SHAPES
from invmip.polynomial._assignment import assigned_order
from invmip.polynomial._slots import Slots

_FORMS = {
    variant.formulation + suffix: variant
    for name in FORMULATIONS
    for suffix, variant in {
        "": Variant(name),
        "-textbook": Variant(name, textbook=True),
        "-with-flow": Variant(name, supply_flow=True),
        "-without-flow": Variant(name, supply_flow=False),
    }.items()
}
CONTESTANTS = (
    *METHODS,
    *(name for name in _FORMS if name not in METHODS),
    "assignment",
    "search-narrow",
)
# A small instance never gets past the search's first beam, unless that is made as narrow as can be.
_NARROW = frozenset({"plain", "width"})
_SEARCHES = {"search-narrow": _NARROW} | {
    f"search-without-{rule}": _NARROW | {rule} for rule in RULES if rule not in _NARROW
}
# A third of the instances have durations in seconds, lots in thousands, or both. A plant gets only
# the lots, since its enumeration steps through time.
_LONG = {"durations": (600, 7200)}
_HEAVY = {"quantities": (1000, 50_000)}
_UNCHECKED = (
    "NOTHING WAS CHECKED: no instance got two proofs to compare. Give more methods or more time,"
    f" or at most {MOST_JOBS} jobs so that enumeration takes part."
)


@dataclass(frozen=True)
class Disagreement:
    """An instance on which the methods' answers cannot all be true, or a method failed."""

    instance: Instance
    objective: str
    reasons: tuple[str, ...]
    path: Path | None
    """Where the instance was saved."""


@dataclass(frozen=True)
class Validation:
    """What ``validate`` found. Printing it gives the table."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    """Counts for each class, or shape of plant, and objective. ``compared`` is the number of
    instances on which at least two proofs, by methods or by enumeration, were held against each
    other."""
    disagreements: list[Disagreement] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Whether proofs were compared at all, and no answers disagreed."""
        return not self.disagreements and any(row.get("compared") for row in self.rows)

    def __str__(self) -> str:
        header = list(self.rows[0]) if self.rows else []
        lines = [table(header, [[*row.values()] for row in self.rows]), ""]
        for case in self.disagreements:
            lines.append(f"DISAGREEMENT on {case.path or case.instance.name}, {case.objective}:")
            lines += [f"  {reason}" for reason in case.reasons]
        if not self.passed and not self.disagreements:
            lines.append(_UNCHECKED)
        solves = sum(row["solves"] for row in self.rows)
        return "\n".join([*lines, f"{solves} solves, {len(self.disagreements)} disagreements"])


def validate(
    count: int = 48,
    *,
    jobs: int = 8,
    seed: int = 0,
    methods: Iterable[str] | None = None,
    time_limit: float = 5,
    output: PathLike | None = None,
    progress: Callable[[int], object] | None = None,
    plants: bool = False,
) -> Validation:
    """Compares the methods, and enumeration up to 6 jobs, over all classes and objectives.

    Args:
        count: the number of instances, feasible and not. A third have large numbers.
        jobs: the most jobs in an instance.
        methods: the methods to run. The default is every method of ``solve``, each formulation
            with the endings ``-textbook``, ``-with-flow`` and ``-without-flow``, the paper's
            ``assignment``, and ``search-narrow``. That is the search with the narrowest beams, so
            that even a small instance reaches all its stages.
            ``search-without`` runs it once for each of its rules, with that rule switched off.
        time_limit: seconds for each solve. An unproven answer is counted, and is no disagreement.
        output: a folder in which to save each instance on which methods disagree.
        progress: called with the number of instances done.
        plants: draws plants and floors with random features instead, and adds ``late`` and
            ``service``. Enumeration then takes part where jobs and machines together are at most 7.
    """
    chosen = [methods] if isinstance(methods, str) else list(methods or CONTESTANTS)
    known = (*CONTESTANTS, "search-without", *_SEARCHES)
    problems = (
        range_problems("count", count, 1, whole=True)
        + range_problems("jobs", jobs, 2, whole=True)
        + range_problems("seed", seed, 0, whole=True)
        + range_problems("time_limit", time_limit, 0.001)
        + [problem for name in chosen for problem in choice_problems("method", name, known)]
    )
    if not isinstance(plants, bool):
        problems.append(f"plants: must be True or False, not {shown(plants)}")
    raise_problems(problems)
    if "search-without" in chosen:
        chosen = [*(name for name in chosen if name != "search-without"), *_SEARCHES]
    chosen = list(dict.fromkeys(chosen))  # a method must not confirm itself
    counted = ("instances", "infeasible", "enumerated", "solves", "unproven", "compared")
    zeros = dict.fromkeys((*counted, "disagreements"), 0)
    kinds, objectives = ([*SHAPES], PLANT_OBJECTIVES) if plants else ([*CLASSES], PAPER_OBJECTIVES)
    tally = {(kind, goal): dict(zeros) for kind in kinds for goal in objectives}
    report = Validation()
    rng = random.Random(seed)
    for number in range(count):
        kind = kinds[number % len(kinds)]
        instance = _instance(kind, number // len(kinds), jobs, rng, plants)
        truth = _truth(instance, plants)
        small = bool(truth)
        for objective in objectives:
            claims, reasons = _claims(instance, objective, chosen, time_limit)
            counts = tally[kind, objective]
            counts["solves"] += len(claims)
            proofs = sum(is_proof(claim.status, objective) for claim in claims)
            counts["unproven"] += len(claims) - proofs
            counts["compared"] += proofs + small > 1
            if small:
                claims.append(truth[objective])
            reasons += contradictions(claims)
            counts["instances"] += 1
            counts["enumerated"] += small
            counts["infeasible"] += any(claim.status == "infeasible" for claim in claims)
            counts["disagreements"] += bool(reasons)
            if reasons:
                path = None if output is None else make_folder(output) / f"{instance.name}.json"
                if path is not None:
                    write(instance, path)
                report.disagreements.append(Disagreement(instance, objective, tuple(reasons), path))
        if progress:
            progress(number + 1)
    report.rows.extend({"class": k, "objective": o, **n} for (k, o), n in tally.items())
    return report


def _instance(kind: str, turn: int, most_jobs: int, rng: random.Random, plant: bool) -> Instance:
    """Of a class, or if it is a plant, of a shape."""
    options = _plant_options(kind, rng) if plant else {"problem_class": kind}
    ranges = {"durations": (1, rng.choice([3, 6])), "quantities": (1, rng.choice([4, 12]))}
    if turn % 3 == 1:
        ranges |= _HEAVY if plant else rng.choice([_LONG, _HEAVY, _LONG | _HEAVY])
    return generate(
        rng.randint(max(2, most_jobs // 2), most_jobs),
        rng.randint(1, 3),
        rng.getrandbits(31),
        durations=ranges["durations"],
        quantities=ranges["quantities"],
        weights=(rng.randint(0, 1), 4),
        tightness=rng.choice([0.2, 0.5, 0.8]),
        feasible=(True, False, True, None)[turn % 4],
        extras=rng.random() < 0.5,
        **options,
    )


def _plant_options(shape: str, rng: random.Random) -> dict[str, Any]:
    """Some plants get no feature at all, which tries ``late`` on the paper's problem."""
    share = rng.choice([0, 0.3, 0.3, 0.6, 0.6])
    own = SHAPES[shape] if rng.random() < 0.5 else ()
    is_floor = not set(SHAPES[shape]).isdisjoint(FLOOR_FEATURES)
    possible = [name for name in FEATURES if is_floor or name not in FLOOR_FEATURES]
    return {
        "shape": shape,
        "problem_class": rng.choice(list(CLASSES)),
        "machines": rng.choice([1, 2, 2, 2, 3] if is_floor else [1, 1, 1, 2, 2, 3]),
        "features": [name for name in possible if rng.random() < share or name in own],
        "load": rng.choice([0.6, 0.9, 1]),
        "campaign": rng.choice([1, 2]),
    }


def _truth(instance: Instance, plant: bool) -> dict[str, Claim]:
    """By objective, what enumeration says; nothing if the instance is too large for it."""
    if plant:
        return enumerated_plant(instance) if is_enumerable(instance) else {}
    return enumerated(instance) if len(instance._data.jobs) <= MOST_JOBS else {}


def _claims(
    instance: Instance, objective: str, methods: list[str], time_limit: float
) -> tuple[list[Claim], list[str]]:
    """The methods' answers, and the faults that need no second method to show."""
    claims = []
    faults = []
    for method in methods:
        try:
            result = _answer(instance, objective, method, time_limit)
        except Exception as error:
            faults.append(f"{method} fails with {type(error).__name__}: {error}")
            continue
        if result is None:
            continue
        if result.interrupted:
            raise KeyboardInterrupt
        if result.statistics.get("contradictions"):
            faults.append(f"{method} contradicts its own proof")
        claims.append(claim_of(method, result))
    return claims, faults


def _answer(instance: Instance, objective: str, method: str, time_limit: float) -> Outcome | None:
    """None where the method does not apply."""
    goal = Objective(objective)
    if method in _FORMS:
        variant = _FORMS[method]
        if not _applies(variant, instance, goal):
            return None
        return solve(
            instance,
            objective,
            variant.formulation,
            time_limit,
            threads=1,
            textbook=variant.textbook,
            supply_flow=variant.supply_flow,
        )
    if method in NAMED and NAMED[method].obstacle(instance, goal):
        return None
    if method in METHODS:
        return solve(instance, objective, method, time_limit, threads=1)
    if len(goal.stages) > 1:  # which only ``solve`` takes in turn
        return None
    run = Run[Any](instance._normal_form(goal), goal, time_limit=time_limit, threads=1)
    if method in _SEARCHES:
        search = Method(
            method,
            lambda run, _: solve_search(run, Options.memory, _SEARCHES[method]),
            SEARCH.rules,
        )
        return drive(instance, run, partial(search, options=Options()))
    kind = instance.problem_class
    applies = kind.name == "uniform" and not kind.features and goal is Objective.TOTAL
    return drive(instance, run, _assign) if applies else None


def _applies(variant: Variant, instance: Instance, goal: Objective) -> bool:
    if NAMED[variant.formulation].obstacle(instance, goal):
        return False
    is_plant = instance._data.plant.features or goal.allows_shortage
    if is_plant and variant.supply_flow is not None:
        return False
    problem = instance._normal_form(goal)
    return estimated_size(problem, variant.formulation, goal, variant.textbook) <= SIZE_LIMIT


def _assign(run: SequenceRun) -> None:
    if (order := assigned_order(Slots(run.problem))) is None:
        run.prove_infeasible()
    else:
        run.raise_bound(run.offer(order) or 0)
