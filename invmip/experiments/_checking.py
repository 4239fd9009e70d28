"""Checks a user's algorithm against proven answers, and shrinks the first failure."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from invmip._core.data.fields import ALL_FIELDS, FIELD
from invmip._core.errors import InputError, choice_problems, raise_problems, range_problems, shown
from invmip._core.forms.classes import CLASSES, ProblemClass
from invmip._core.instance import Instance
from invmip._core.objectives import SINGLE_STAGE, Objective
from invmip._core.text import counted, table
from invmip._methods import METHODS
from invmip.experiments._answers import Algorithm
from invmip.experiments._cases import EXTRAS, Case
from invmip.experiments._judging import Judge
from invmip.experiments._plant_generator import FEATURES
from invmip.experiments._scope import Predicate, Scope

_TOO_FEW = (
    "That is too few to pass: it must hold on half of count. Draw from a narrower class or with"
    " fewer jobs, or give instances of your own."
)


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
    rejected: int = 0
    """The instances that ``where`` turned down. They are not in ``counts``."""
    _most_jobs: int = field(default=0, repr=False)  # in an instance that was tried
    _is_too_few: bool = field(default=False, repr=False)

    @property
    def passed(self) -> bool:
        """Whether there was no fault, and at least one answer was compared with a proven one.

        A heuristic's "infeasible" is never a fault, so only its sequences count as compared.
        With ``where``, at least half of ``count`` instances must have been found.
        """
        sequences = self.counts["feasible"] - self.counts["gave_up"]
        refusals = 0 if self.heuristic else self.counts["infeasible"]
        return self.fault is None and sequences + refusals > 0 and not self._is_too_few

    def __str__(self) -> str:
        counts = self.counts
        if self.counterexample is not None:
            heading = f"Failed on instance {counts['instances']}: {self.fault}."
            return "\n\n".join([f"{heading}\n{self.reason}", *_tables(self.counterexample)])
        lines = [
            f"{self._heading} on {counts['instances']} instances: {counts['feasible']} feasible,"
            f" {counts['infeasible']} infeasible, {counts['unproven']} without a proven answer."
        ]
        if self.rejected:
            line = f"The predicate held on {counts['instances']} of"
            line += f" {counted(counts['instances'] + self.rejected, 'instance')}"
            if counts["instances"]:
                line += f", with up to {counted(self._most_jobs, 'job')}"
            lines.append(f"{line}.")
        if self._is_too_few:
            lines.append(_TOO_FEW)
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

    @property
    def _heading(self) -> str:
        if self.passed:
            return "Passed"
        if self._is_too_few:
            return "Too little was checked"
        if 0 < self.counts["instances"] == self.counts["unproven"]:
            return "Nothing was proven"
        return "Nothing was checked"


def _tables(instance: Instance) -> list[str]:
    """The instance, without the columns and the products that have only defaults."""
    data = instance.to_dict()
    texts = [
        f"{key}: {data[key]}" for key in ("idle", "start", "time_unit", "time_zone") if key in data
    ]
    for name, fields in ALL_FIELDS.items():
        rows = data.get(name, [])
        defaults = {key: FIELD[name, key].default for key in fields}
        keys = [
            key for key in fields if any(row.get(key) not in (None, defaults[key]) for row in rows)
        ]
        if not keys or (name == "products" and len(keys) == 1):
            continue
        text = table(keys, [[row.get(key, "-") for key in keys] for row in rows])
        texts.append(f"{name}\n{text}" if instance._data.plant.features else text)
    return texts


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
    where: Predicate | None = None,
    instances: Iterable[Instance] | None = None,
    machines: int = 1,
    features: Collection[str] = (),
) -> AlgorithmCheck:
    """Runs an algorithm on random instances of a class, or on given ones, up to its first fault.

    Args:
        algorithm: maps an Instance to a sequence of job names, or to ``"infeasible"`` or None.
            For a plant it returns rows with ``job``, ``machine`` and ``start``.
        problem_class: ``uniform``, ``equal-lots``, ``equal-durations`` or ``general``. A class
            includes its special cases.
        objective: ``total``, ``max``, ``feasibility`` or ``late``.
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
        where: tells whether an instance lies in the special case that the algorithm is for. The
            algorithm gets no other, and a counterexample is shrunk within it.
        instances: your own, all of which are tried in place of random ones. One that fails is
            shrunk only with ``where``.
        machines, features: draw plants, as ``generate`` does. The feature ``caps`` alone gives the
            paper's problem with ``max_stock``.
    """
    extras = _as_list(extras)
    features = _as_list(features)
    if isinstance(problem_class, ProblemClass):
        problem_class = problem_class.name
    problems = []
    if not callable(algorithm):
        problems.append(f"algorithm: must be a function, not {shown(algorithm)}")
    problems += choice_problems("problem_class", problem_class, CLASSES)
    problems += choice_problems("objective", objective, SINGLE_STAGE)
    if not isinstance(heuristic, bool):
        problems.append(f"heuristic: must be True or False, not {shown(heuristic)}")
    for extra in extras:
        problems += choice_problems("extras", extra, EXTRAS)
    for feature in features:
        problems += choice_problems("features", feature, FEATURES)
    problems += range_problems("machines", machines, 1, 100, whole=True)
    if where is not None and not callable(where):
        problems.append(f"where: must be a function, not {shown(where)}")
    if instances is not None:
        is_given = {
            "problem_class": problem_class != "general",
            "extras": bool(extras),
            "count": count != 200,
            "jobs": jobs != 8,
            "seed": seed != 0,
            "machines": machines != 1,
            "features": bool(features),
        }
        only = "is for random instances, and does not go with instances of your own"
        problems += [f"{option}: {only}" for option in is_given if is_given[option]]
        if not isinstance(instances, Iterable) or isinstance(instances, str | Mapping):
            problems.append(f"instances: must be a list of instances, not {shown(instances)}")
    problems += range_problems("count", count, 1, whole=True)
    problems += range_problems("jobs", jobs, 1, 1000, whole=True)
    problems += range_problems("seed", seed, 0, whole=True)
    problems += choice_problems("method", method, METHODS)
    problems += range_problems("time_limit", time_limit, 0)
    if algorithm_time_limit is not None:
        problems += range_problems("algorithm_time_limit", algorithm_time_limit, 0.001)
    raise_problems(problems)
    is_plain = instances is None and where is None
    if (
        is_plain
        and method == "polynomial"
        and not ProblemClass(problem_class).is_polynomial(objective)
    ):
        raise InputError(f"method: 'polynomial' does not cover {objective} in {problem_class}")
    patience = None if algorithm_time_limit is None else float(algorithm_time_limit)
    judge = Judge(algorithm, Objective(objective), heuristic, method, time_limit, patience)
    scope = Scope(problem_class, frozenset(extras), int(machines), features, where)
    if instances is not None:
        # Without a predicate, nothing says which smaller instances the algorithm is meant for.
        return _check(judge, scope, scope.given(instances), shrinks=where is not None)
    check = _check(judge, scope, scope.drawn(int(count), int(jobs), int(seed)), shrinks=True)
    is_too_few = check.fault is None and 2 * check.counts["instances"] < count
    return replace(check, _is_too_few=is_too_few)


def _as_list(names: Any) -> list[Any]:
    is_list = isinstance(names, Iterable) and not isinstance(names, str)
    return list(names) if is_list else [names]


def _check(
    judge: Judge, scope: Scope, supply: Iterable[tuple[Instance, Case]], shrinks: bool
) -> AlgorithmCheck:
    counts = dict.fromkeys(("instances", "feasible", "infeasible", "unproven", "gave_up"), 0)
    gaps = []
    most_jobs = 0
    counterexample = None
    fault = None
    for instance, case in supply:
        verdict = judge.verdict(instance)
        counts["instances"] += 1
        counts[verdict.truth] += 1
        counts["gave_up"] += verdict.gave_up
        most_jobs = max(most_jobs, len(case.jobs))
        if verdict.fault is not None:
            counterexample = instance
            fault = verdict.fault
            if shrinks:
                fits = scope.around(case)
                counterexample, fault = judge.shrunk(case, fault, verdict.seconds, fits)
            judge.confirm(counterexample)
            break
        if verdict.gap is not None:
            gaps.append(verdict.gap)
    return AlgorithmCheck(
        counts=counts,
        gaps=tuple(gaps),
        counterexample=counterexample,
        fault=None if fault is None else fault.name,
        reason=None if fault is None else fault.reason,
        heuristic=judge.heuristic,
        rejected=scope.rejected,
        _most_jobs=most_jobs,
    )
