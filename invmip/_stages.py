"""Solves an objective's stages in turn, each among the schedules that are as good so far."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from invmip._advice.words import Words
from invmip._core.check.evaluation import Evaluation
from invmip._core.forms.choice import NormalForm
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.problem import Score
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.run.driver import Listener, drive
from invmip._core.run.outcome import Outcome, Status
from invmip._core.run.run import Run

_NOUNS = {Objective.MAX: "peak", Objective.LATE: "lateness", Objective.BACKLOG: "backlog"}
# By the number of stages after it, the share of the whole time that a stage leaves to them.
_RESERVES = {0: 0.0, 1: 0.4, 2: 0.6}


class Stages:
    def __init__(
        self, instance: Instance, goal: Objective, prefix: Schedule, time_limit: float | None
    ) -> None:
        self._instance = instance
        self._prefix = prefix
        self._limit = math.inf if time_limit is None else float(time_limit)
        self._whole = instance._normal_form(goal, prefix)
        self._stages = list(goal.stages)
        if goal is Objective.SERVICE:
            assert isinstance(self._whole, PlantProblem)
            if not self._whole.has_buffers:  # all lateness is backlog
                self._stages.remove(Objective.LATE)

    def first_run(self, **controls: Any) -> Run[Any]:
        problem = self._whole
        if isinstance(problem, PlantProblem) and self._stages[0] is Objective.BACKLOG:
            problem = problem.without_buffers()
        return Run(
            problem, self._stages[0], time_limit=self._limit, reserve=self._reserve(0), **controls
        )

    def _reserve(self, stage: int) -> float:
        share = _RESERVES[len(self._stages) - 1 - stage]
        return share * self._limit if self._limit < math.inf else 0.0

    def solve(
        self, run: Run[Any], work: Callable[[Run[Any]], None], progress: Listener | None
    ) -> Outcome:
        outcome = drive(self._instance, run, work, progress)
        unproven: list[Objective] = []
        for number, objective in enumerate(self._stages[1:], start=1):
            if outcome._schedule is None:
                return replace(outcome, bound=None)
            score = Evaluation(self._instance, outcome._schedule)._score
            earlier = run
            left = 0 if outcome.interrupted else max(0, earlier.remaining + earlier.reserve)
            run = Run(
                self._problem_after(self._stages[:number], score),
                objective,
                time_limit=time.monotonic() - earlier.started + left,
                threads=earlier.threads,
                seed=earlier.seed,
                gap=earlier.gap,
                started=earlier.started,
                counts=earlier.counts,
                reserve=self._reserve(number),
            )
            run.offer(run.problem.from_instance(outcome._schedule))
            run.method = earlier.method
            run.notes = list(outcome.notes)
            run.statistics = dict(earlier.statistics)  # counts and times go on adding up
            if outcome.status is not Status.OPTIMAL:
                if not unproven:
                    run.note(self._unproven(earlier, outcome))
                unproven.append(earlier.measure)
            was_interrupted = outcome.interrupted
            outcome = drive(self._instance, run, work if left else Run.check, progress)
            outcome = replace(outcome, interrupted=was_interrupted or outcome.interrupted)
        if not unproven:
            return outcome
        # A better value in the stage before only rules more schedules out, so the bound holds. But
        # less backlog may come with more lateness than the last stage has allowed.
        if Objective.BACKLOG in unproven and Objective.LATE in self._stages:
            outcome = replace(outcome, bound=None, gap=None)
        return replace(outcome, status=Status.FEASIBLE)

    def _unproven(self, run: Run[Any], outcome: Outcome) -> str:
        claim = f"The {_NOUNS[run.measure]} is not proven least"
        if not outcome.bound:
            return f"{claim}."
        least = Words(self._instance).value(run.objective, outcome.bound)
        return f"{claim}: none below {least} is possible."

    def _problem_after(self, stages: list[Objective], score: Score) -> NormalForm:
        """The problem of the schedules that are as good as this in these stages."""
        problem = self._whole
        if not isinstance(problem, PlantProblem) or not problem.allows_shortage:
            return problem.limited(Objective.MAX, score.peak)
        if Objective.LATE not in stages and problem.has_buffers:
            return problem.limited(Objective.BACKLOG, score.backlog)
        if not score.late and problem.plant.late_weight.all():  # no shortage is left to allow
            return self._instance._normal_form(Objective.TOTAL, self._prefix)
        if Objective.BACKLOG in stages and score.backlog < score.late:
            problem = problem.limited(Objective.BACKLOG, score.backlog)
        return problem.limited(Objective.LATE, score.late)
