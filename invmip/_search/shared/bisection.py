"""Bisection on the peak, for any normal form.

To test a peak P, cap each product at P ÷ weight and check feasibility. A schedule lowers the
incumbent, and a proof that there is none raises the bound.
"""

from collections.abc import Callable
from typing import Any, Generic, Protocol

from invmip._core.objectives import Objective
from invmip._core.run.run import P, Run
from invmip._search.runtime.scheduler import SECOND, Task, Work

_LAST_DIVISOR = 8  # past this, refuting the next peak down is the quickest way to a proof


class FeasibilityTest(Protocol):
    """Answers a ``feasibility`` run in rounds of growing effort."""

    run: Any
    effort: float  # the work of the next round
    exhausted: bool  # whether the memory allows no greater effort
    multipliers: Any  # what the test of another peak may start from

    def round(self) -> Task: ...


class PeakBisection(Generic[P]):
    def __init__(self, run: Run[P]) -> None:
        self.run = run
        problem: Any = run.problem  # both normal forms have a stock side
        weight = problem.weight[problem.product]
        self.weights: set[int] = set(weight.tolist()) - {0}
        """A peak above the floor is a multiple of one of these."""
        self.unlimited = max(problem.peak_floor, int((weight * problem.cap[problem.product]).max()))
        """A peak that rules out no schedule."""

    def raise_floor(self, refute: Callable[[Run[P]], Work[object]], within: float = 0) -> Task:
        """A quick first bound, by a test that can refute a peak but need not confirm one.

        It ends once the range left for that test is ``within`` this share of its top.
        """
        low, high = self.open_range()
        while high - low > within * high and not self.run.over:
            peak = (low + high) // 2
            answer = self.capped(peak)
            yield from refute(answer)
            self.report(peak, answer)
            low, most = self.open_range()
            high = min(most, high if answer.infeasible else peak)
            yield 100_000

    def bisect(self, new_test: Callable[[Run[P], Any], FeasibilityTest], from_above: bool) -> Task:
        """Tests peaks from one end of the open range. ``new_test`` gets a run and multipliers.

        A test that gives no answer for its effort is followed by one nearer to this end, with more
        effort. The nearest of all goes on for as long as it takes.
        """
        run = self.run
        effort = SECOND / 10
        divisor = 2.0
        multipliers = None
        test = None
        tried = None
        run.activity = "bisecting"
        while not run.over:
            low, high = self.open_range()
            nearest = from_above and (run.value is None or divisor > _LAST_DIVISOR)
            step = 0 if nearest else (high - low) * 16 // int(16 * divisor)
            peak = high - step if from_above else low + step
            peak = max([low, *(peak // weight * weight for weight in self.weights)])
            if test is None or peak != tried:
                test, tried = None, peak  # frees the old tables first
                test = new_test(self.capped(peak), multipliers)
            answer = test.run
            while test.effort <= effort and not (test.exhausted or answer.over):
                for work in test.round():
                    yield work
                    if peak < run.bound or (run.value is not None and peak >= run.value):
                        answer.cancelled = True  # another task was quicker
                    if answer.over:
                        break
            self.report(peak, answer)
            if not answer.infeasible:
                multipliers = test.multipliers
            if from_above and answer.infeasible:
                divisor *= 1.5
            elif answer.over:
                divisor = max(2.0, min(divisor, _LAST_DIVISOR) / 1.5)
            elif test.exhausted and not step:
                return
            else:
                effort = effort * 1.6
                divisor = min(divisor * 2.5, 2.0**64)
            yield 100_000

    def open_range(self) -> tuple[int, int]:
        """The least and the greatest peak that are neither refuted nor reached."""
        _, value, bound, _ = self.run.snapshot()
        return bound, max(bound, self.unlimited if value is None else value - 1)

    def capped(self, peak: int) -> Run[P]:
        """The run that asks for any schedule within a peak."""
        self.run.counts.add("peak_tests")
        problem = self.run.problem.limited(Objective.MAX, peak)
        return Run(problem, Objective.FEASIBILITY, counts=self.run.counts)

    def report(self, peak: int, answer: Run[P]) -> None:
        """Passes on what the run for a peak has found."""
        if answer.schedule is not None:
            self.run.offer(answer.schedule)
        elif answer.infeasible and peak >= self.unlimited:
            self.run.prove_infeasible()
        elif answer.infeasible:
            higher = ((peak // weight + 1) * weight for weight in self.weights)
            self.run.raise_bound(min(higher, default=peak + 1))
