"""Checks a user's algorithm against proven answers, and shrinks the first failure."""

import random
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from invmip._core.errors import InputError, choice_problems, raise_problems, range_problems, shown
from invmip._core.forms.classes import CLASSES, ProblemClass
from invmip._core.instance import Instance
from invmip._core.text import table
from invmip._methods import METHODS
from invmip.experiments._agreement import PAPER_OBJECTIVES
from invmip.experiments._cases import EXTRAS, draw
from invmip.experiments._judging import Algorithm, Judge


@dataclass(frozen=True, kw_only=True)
class AlgorithmCheck:
    """What ``check_algorithm`` found. Printing it gives a summary."""

    counts: dict[str, int]
    """``instances`` tried; of them proven ``feasible``, proven ``infeasible`` and ``unproven``;
    and the feasible ones on which a heuristic ``gave_up``."""
    gaps: tuple[float, ...] = field(default=(), repr=False)
    """(value − optimum) / value, for each feasible sequence with a proven optimum."""
    counterexample: Instance | None = None
    fault: str | None = None
    """``wrong infeasible``, ``invalid sequence``, ``infeasible sequence``, ``not optimal``,
    ``exception`` or ``timeout``."""
    reason: str | None = None
    """What goes wrong on the counterexample, in words."""
    heuristic: bool = field(default=False, repr=False)
    """Whether the algorithm was allowed to give up, and to miss the optimum."""

    @property
    def passed(self) -> bool:
        """Whether there was no fault, and at least one answer was compared with a proven one.

        A heuristic's "infeasible" is never a fault, so only its sequences count as compared.
        """
        sequences = self.counts["feasible"] - self.counts["gave_up"]
        refusals = 0 if self.heuristic else self.counts["infeasible"]
        return self.fault is None and sequences + refusals > 0

    def __str__(self) -> str:
        counts = self.counts
        if self.counterexample is not None:
            heading = f"Failed on instance {counts['instances']}: {self.fault}."
            return "\n\n".join([f"{heading}\n{self.reason}", *_tables(self.counterexample)])
        lack = "proven" if counts["unproven"] == counts["instances"] else "checked"
        lines = [
            f"{'Passed' if self.passed else f'Nothing was {lack}'} on {counts['instances']}"
            f" instances: {counts['feasible']} feasible, {counts['infeasible']} infeasible,"
            f" {counts['unproven']} without a proven answer."
        ]
        if counts["gave_up"]:
            lines.append(f"Gave up on {counts['gave_up']} feasible instances.")
        if any(self.gaps):
            median, high, worst = np.quantile(self.gaps, [0.5, 0.9, 1])
            lines.append(
                f"Optimal on {self.gaps.count(0)} of {len(self.gaps)}. Gaps: mean"
                f" {np.mean(self.gaps):.1%}, median {median:.1%}, 90th percentile {high:.1%},"
                f" worst {worst:.1%}."
            )
        return "\n".join(lines)


def _tables(instance: Instance) -> list[str]:
    data = instance.to_dict()
    defaults = {"weight": 1, **dict.fromkeys(EXTRAS, 0)}
    shown_tables = []
    for rows in filter(None, (data["products"], data["jobs"], data["demands"])):
        keys = [key for key in rows[0] if any(row[key] != defaults.get(key) for row in rows)]
        if len(keys) > 1:
            shown_tables.append(table(keys, [[row[key] for key in keys] for row in rows]))
    return shown_tables


def check_algorithm(
    algorithm: Algorithm,
    problem_class: str = "general",
    objective: str = "total",
    *,
    heuristic: bool = False,
    extras: Iterable[str] = (),
    count: int = 200,
    jobs: int = 8,
    seed: int = 0,
    method: str = "auto",
    time_limit: float = 5,
    algorithm_time_limit: float | None = 60,
) -> AlgorithmCheck:
    """Runs an algorithm on random instances of a class, up to its first fault.

    Args:
        algorithm: maps an Instance to a sequence of job names, or to ``"infeasible"`` or None.
        problem_class: ``uniform``, ``equal-lots``, ``equal-durations`` or ``general``. A class
            includes its special cases.
        objective: ``total``, ``max`` or ``feasibility``.
        heuristic: allows the algorithm to miss the optimum, and to give up by saying "infeasible".
            It must still return a sequence at least once to pass.
        extras: what the instances may have beyond the paper's assumptions: any of
            ``initial_stock``, ``safety_stock``, ``return_time`` and ``surplus``.
        count: the number of instances.
        jobs: the most jobs in an instance.
        method: the method of ``solve`` that gives the reference answers.
        time_limit: seconds for each reference answer.
        algorithm_time_limit: seconds for each call of the algorithm, or None for no limit. A call
            that takes longer is interrupted as by Ctrl-C, and is the fault ``timeout``.
    """
    is_list = isinstance(extras, Iterable) and not isinstance(extras, str)
    chosen = list(extras) if is_list else [extras]
    if isinstance(problem_class, ProblemClass):
        problem_class = problem_class.name
    problems = []
    if not callable(algorithm):
        problems.append(f"algorithm: must be a function, not {shown(algorithm)}")
    problems += choice_problems("problem_class", problem_class, CLASSES)
    problems += choice_problems("objective", objective, PAPER_OBJECTIVES)
    if not isinstance(heuristic, bool):
        problems.append(f"heuristic: must be True or False, not {shown(heuristic)}")
    for extra in chosen:
        problems += choice_problems("extras", extra, EXTRAS)
    problems += range_problems("count", count, 1, whole=True)
    problems += range_problems("jobs", jobs, 1, 1000, whole=True)
    problems += range_problems("seed", seed, 0, whole=True)
    problems += choice_problems("method", method, METHODS)
    problems += range_problems("time_limit", time_limit, 0)
    if algorithm_time_limit is not None:
        problems += range_problems("algorithm_time_limit", algorithm_time_limit, 0.001)
    raise_problems(problems)
    if method == "polynomial" and not ProblemClass(problem_class).is_polynomial(objective):
        raise InputError(f"method: 'polynomial' does not cover {objective} in {problem_class}")
    lifted = {str(extra) for extra in chosen}
    patience = None if algorithm_time_limit is None else float(algorithm_time_limit)
    judge = Judge(algorithm, objective, heuristic, method, time_limit, patience)
    counts = dict.fromkeys(("instances", "feasible", "infeasible", "unproven", "gave_up"), 0)
    rng = random.Random(int(seed))
    gaps: list[float] = []
    for number in range(count):
        # Sizes rise through the first half, since a small failure shrinks best.
        size = int(min(jobs, 1 + 2 * (number + 1) * jobs // count))
        case = draw(problem_class, size, lifted, rng)
        verdict = judge.verdict(case)
        counts["instances"] += 1
        counts[verdict.truth] += 1
        counts["gave_up"] += verdict.gave_up
        if verdict.fault:
            break
        if verdict.gap is not None:
            gaps.append(verdict.gap)
    check = AlgorithmCheck(counts=counts, gaps=tuple(gaps), heuristic=heuristic)
    if verdict.fault is None:
        return check
    small, fault = judge.shrunk(
        case, verdict.fault, verdict.seconds, lambda c: c.fits(problem_class, lifted)
    )
    return replace(check, counterexample=small, fault=fault.name, reason=fault.reason)
