"""Looks for a plan that stays near the last one, before the solve that is free to move all.

First every job is tied to its old machine. Then it may move, at a price. Only the schedules of
these solves count, and never their bounds or proofs.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from invmip._core.check.evaluation import Evaluation
from invmip._core.forms.plant_problem import plant_problem
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.run.outcome import Outcome, Status, relative_gap
from invmip._core.run.run import Run
from invmip._core.text import percent
from invmip._replan.budget import Budget, Work
from invmip._replan.carrying import Carried
from invmip._replan.moves import OldMachines
from invmip._replan.situation import Situation
from invmip._replan.variants import in_turns, priced, tied

_TIED_SHARE = 0.25  # of the time that is left
_MAIN_SHARE = 0.75
_FEW_JOBS = 20  # for which exact methods answer, and those ignore prices
_LONGEST_TURN = 30.0  # seconds, where there is no limit

_NOUNS = {Objective.MAX: "peak", Objective.LATE: "lateness"}


class Calm:
    """Keeps the best schedule so far, where a better one must be worth the work that it moves."""

    def __init__(self, situation: Situation, goal: Objective, budget: Budget) -> None:
        self._situation = situation
        self._goal = goal
        self._budget = budget
        data = situation.instance._data
        self._problem = plant_problem(data, allows_shortage=True).with_prefix(situation.prefix)
        self._old = OldMachines(data, situation.matches or [])
        self.best: Evaluation | None = None
        self._home: dict[int, int] = {}
        self._total = 0
        """That of some schedule, feasible or not, as a scale for prices."""
        if situation.matches and data.jobs:
            self._carry_on(situation)

    def _carry_on(self, situation: Situation) -> None:
        assert situation.matches is not None
        data = situation.strict._data
        problem = plant_problem(data, allows_shortage=True).with_prefix(situation.prefix)
        carried = Carried(data, problem, situation.matches)
        self._home = carried.home
        if (as_it_was := carried.as_it_was()) is not None:
            self._consider(as_it_was)
        if self.best is None or self.best._score.late:
            for schedule in carried.timed_again():
                self._consider(schedule)

    def _consider(self, schedule: Schedule) -> None:
        if self._problem.from_instance(schedule) is None:
            return
        check = Evaluation(self._situation.instance, schedule, self._goal.allows_shortage)
        self._total = max(check._score.total, 0)
        if check.feasible and (self.best is None or self._is_better(check, self.best)):
            self.best = check

    def _is_better(self, other: Evaluation, best: Evaluation) -> bool:
        if self._situation.strict is not self._situation.instance:
            is_own = self._is_own(other)
            if is_own != self._is_own(best):
                return is_own
        return self._old.is_better(other, best, self._goal)

    def _is_own(self, check: Evaluation) -> bool:
        """Whether it is feasible in the user's instance too."""
        own = self._situation.own
        if own is self._situation.instance:
            return True
        return Evaluation(own, check._schedule, self._goal.allows_shortage).feasible

    def search(self, work: Work, can_solve: Callable[[Instance], bool]) -> None:
        strict = self._situation.strict
        first = tied(strict, self._home)
        can_move = first is not strict
        if can_move and self.best is not None:
            first = in_turns(first, self._home, self.best._schedule)
        if first is self._situation.instance or not can_solve(first):
            return
        self._solve(first, _TIED_SHARE if can_move else _MAIN_SHARE, work)
        if can_move and self._problem.jobs > _FEW_JOBS:
            self._solve(priced(strict, self._old.homes(self._total)), _MAIN_SHARE, work)

    def _solve(self, instance: Instance, share: float, work: Work) -> None:
        budget = self._budget
        if not budget.left:
            return
        seconds = _LONGEST_TURN if budget.left == math.inf else share * budget.left
        stages, run = budget.first_run(instance, self._goal, self._situation.prefix, seconds)
        self.offer_to(run)
        outcome = budget.solve(stages, run, work, is_narrowed=True)
        if outcome._schedule is not None:
            self._consider(outcome._schedule)

    def offer_to(self, run: Run[Any]) -> None:
        if self.best is not None and (rest := run.problem.from_instance(self.best._schedule)):
            run.offer(rest)

    def concluded(self, free: Outcome) -> Outcome:
        """The free solve's outcome, with the calmer schedule unless its own is a real gain."""
        if free._schedule is None:
            return free
        schedule = free._schedule
        if self._situation.matches:
            schedule = self._old.relabelled(schedule, self._situation.prefix)
        found = Evaluation(free.instance, schedule, self._goal.allows_shortage)
        if not found.feasible:
            raise RuntimeError("identical machines have turned out to differ")
        if self.best is None or self._is_better(found, self.best):
            self.best = found
        outcome = self._with_schedule(free, found, self.best)
        if self._is_own(self.best):
            return replace(outcome, instance=self._situation.own)
        note = (
            "The time for which a machine has stood still before now counts as a break. Otherwise"
            " this plan would let it idle where it may not, or cut a least run."
        )
        return replace(outcome, notes=(*outcome.notes, note))

    def _with_schedule(self, free: Outcome, found: Evaluation, kept: Evaluation) -> Outcome:
        """Status and bound are the free solve's, as far as they hold for the kept schedule."""
        schedule = kept._schedule
        outcome = replace(
            free, _schedule=schedule, sequence=free.instance._sequence(schedule.order)
        )
        stages = self._goal.stages
        worse = [each for each in stages if kept._score.of(each) != found._score.of(each)]
        if not worse:
            return outcome
        value = kept._value(stages[-1])
        # The bound is for the schedules that are as good as the free one in the earlier stages.
        bound = free.bound if worse == [stages[-1]] else None
        notes = outcome.notes
        if self._is_own(found):
            gain = 1 - found._score.of(worse[0]) / kept._score.of(worse[0])
            notes += (
                f"A plan with {percent(gain)} less {_NOUNS.get(worse[0], worse[0])} was found, but"
                " is not worth the work that it takes off its machines. Solve without previous to"
                " move work freely.",
            )
        return replace(
            outcome,
            status=Status.FEASIBLE,
            objective=value,
            bound=bound,
            gap=relative_gap(value, bound),
            notes=notes,
        )
