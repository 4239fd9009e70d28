"""The entry to the search for plants. ``portfolio`` says which tasks it runs."""

from invmip._core.arrays import SAFE, exact_sum, largest
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.lists.plant_construction import first_lists
from invmip._core.lists.timing import timed
from invmip._core.run.run import PlantRun
from invmip._search.plant.exact.plain import is_tiny, solve_plainly
from invmip._search.runtime.loading import load_kernels
from invmip._search.runtime.scheduler import run_tasks
from invmip._search.runtime.settings import TOO_FINE, Settings


def search_plant(run: PlantRun, settings: Settings) -> None:
    problem = run.problem
    for job_list in first_lists(problem) if settings.uses("heuristics") else ():
        run.offer(timed(problem, job_list))
        run.check()
    if (settings.uses("plain") and is_tiny(problem)) or not fits_kernels(problem):
        if not is_tiny(problem):
            run.note(TOO_FINE)
        solve_plainly(run)
    else:
        load_kernels(run, "invmip._search.plant.warm_up")
        from invmip._search.plant.portfolio import tasks_for

        run_tasks(run, tasks_for(run, settings))


def fits_kernels(problem: PlantProblem) -> bool:
    """Whether times and quantities are small enough for machine arithmetic."""
    work = exact_sum(problem.most_work) + 1
    times = (own.end(own.machine_time(problem.last_constraint) + work) for own in problem.hours)
    stocks = map(largest, (problem.supply, problem.step_demand, problem.cap, problem.safety))
    return max(*times, *stocks) < SAFE // 16
