"""Looks for a plan that stays near the last one, before the solve that is free to move all.

First every job is tied to its old machine. Then those nearest to the trouble are untied. These
solves are of narrower instances, so only their schedules count, and never their bounds or proofs.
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
from invmip._replan.moves import CALM, OldMachines
from invmip._replan.situation import Situation
from invmip._replan.variants import in_turns, tied

# Shares of the time that is left. What is late is seldom put right without moving anything.
_TIED_SHARE = 0.6
_TIED_SHARE_IF_LATE = 0.35
_UNTIED_SHARE = 0.7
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
        self._carried: Carried | None = None
        self._first: Schedule | None = None
        if situation.matches and data.jobs:
            self._carry_on(situation)

    def _carry_on(self, situation: Situation) -> None:
        assert situation.matches is not None
        data = situation.strict._data
        problem = plant_problem(data, allows_shortage=True).with_prefix(situation.prefix)
        self._carried = carried = Carried(data, problem, situation.matches)
        if (as_it_was := carried.as_it_was()) is not None:
            self._consider(as_it_was)
        if self.best is None or self.best._score.late:
            for schedule in carried.timed_again():
                self._first = schedule
                self._consider(schedule)

    def _consider(self, schedule: Schedule) -> None:
        if self._problem.from_instance(schedule) is None:
            return
        check = Evaluation(self._situation.instance, schedule, self._goal.allows_shortage)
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
        home = {} if self._carried is None else self._carried.home
        first = self._narrowed(home)
        if first is self._situation.instance or not can_solve(first):
            return
        is_late = self.best is None or self.best._score.late > 0
        self._solve(first, _TIED_SHARE_IF_LATE if is_late else _TIED_SHARE, work)
        moved = 0 if self.best is None else self._old.moved_share(self.best._schedule)
        troubled = self._troubled(home)[: math.ceil(max(CALM - moved, 0) * self._problem.jobs)]
        if first is not strict and troubled:
            others = home.keys() - set(troubled)
            self._solve(self._narrowed({job: home[job] for job in others}), _UNTIED_SHARE, work)

    def _narrowed(self, home: dict[int, int]) -> Instance:
        instance = tied(self._situation.strict, home)
        if self.best is None or instance is self._situation.strict:
            return instance
        return in_turns(instance, home, self.best._schedule)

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

    def _troubled(self, home: dict[int, int]) -> list[int]:
        """The late jobs and those before them on their machines, the nearest first. If none is
        late, the jobs that the old order has pushed from their times."""
        schedule = self._first if self.best is None else self.best._schedule
        if schedule is None or self._carried is None or schedule.start is None:
            return []
        late = self._late_jobs(schedule)
        distance = {}
        next_late: dict[int, int] = {}  # by machine
        for start, machine, job in reversed(schedule.rows()):
            if job in late:
                next_late[machine] = start
            if machine in next_late and job in home:
                distance[job] = next_late[machine] - start
        if not distance and self._first is not None:
            for start, _, job in self._first.rows():
                if job in home and (pushed := start - (self._carried.old_start(job) or 0)) > 0:
                    distance[job] = -pushed
        return sorted(distance, key=distance.__getitem__)

    def _late_jobs(self, schedule: Schedule) -> set[int]:
        problem = self._problem
        supply = [0] * problem.products
        late = set()
        jobs = zip(problem.completions(schedule), schedule.order.tolist(), strict=True)
        for completion, job in sorted(jobs):
            product = int(problem.product[job])
            deadline = problem.deadline(product, supply[product])
            if deadline is not None and completion > deadline:
                late.add(job)
            supply[product] += int(problem.quantity[job])
        return late

    def concluded(self, free: Outcome) -> Outcome:
        """The free solve's outcome, with the calmer schedule unless its own is a real gain."""
        if free._schedule is None:
            return free
        schedule = free._schedule
        if self._carried is not None:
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
