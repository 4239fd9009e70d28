"""The first schedules of either normal form, by simple rules. Finding none proves nothing."""

from collections.abc import Callable, Iterator

from invmip._core.forms.choice import NormalForm
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.construction import first_orders
from invmip._core.lists.plant_construction import first_lists
from invmip._core.lists.timing import timed


def first_schedules(problem: NormalForm, check: Callable[[], None]) -> Iterator[Schedule]:
    """Candidates, which may be infeasible. ``check`` is called often, and may raise to stop."""
    if isinstance(problem, PlantProblem):
        for job_list in first_lists(problem, check):
            yield timed(problem, job_list)
            check()
    else:
        for order in first_orders(problem):
            yield Schedule(order)
            check()
