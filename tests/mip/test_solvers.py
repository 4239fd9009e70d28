"""Other solvers, and the worker process."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest

import invmip
from invmip._mip.backend import other_solvers
from invmip._mip.backend.matrix import Limits, Listener
from invmip._mip.solving import pool
from invmip._mip.solving.tasks import Recipe, Task
from invmip._mip.variant import Variant
from tests.mip.solvers import ALL, GLPK, OTHERS
from tests.reference import OBJECTIVES, assert_solved, optima, paper, small


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
@pytest.mark.parametrize("solver", OTHERS)
def test_other_solvers_match_enumeration(formulation, solver):
    for seed in range(400, 412):
        instance = small(seed, most_jobs=5, caps=seed % 2)
        result = invmip.solve(instance, OBJECTIVES[seed % 3], formulation, solver=solver)
        assert_solved(result, optima(instance))


@pytest.mark.parametrize("solver", [GLPK])
def test_an_interrupt_while_glpk_tells_its_version_does_not_spoil_the_next_solve(
    solver, monkeypatch
):
    matrix = Recipe(paper()._problem, "total", Variant("position")).build().matrix
    bounds = []
    listener = Listener(lambda _: None, bounds.append, lambda _: None)
    interface = type(other_solvers.find(solver)[1])
    monkeypatch.setattr(interface, "_known_versions", {})
    with monkeypatch.context() as patch:
        patch.setattr(interface, "_get_version", lambda *_: None)
        other_solvers.solve(solver, matrix, None, Limits(stopped=lambda: True), listener)
    assert not bounds
    other_solvers.solve(solver, matrix, None, Limits(), listener)
    assert bounds


@pytest.mark.parametrize("solver", [*OTHERS, "scip_direct"])
def test_other_solvers_take_a_model_and_a_start(solver):
    start = invmip.solve(paper(), "feasibility").sequence
    result = invmip.solve_model(invmip.build_model(paper()), solver=solver, start=start)
    assert_solved(result, {"total": 10})


@pytest.mark.parametrize("solver", ALL)
@pytest.mark.parametrize(("most", "status"), [(-2.5, "optimal"), (-3.25, "infeasible")])
def test_an_added_integer_may_have_fractional_bounds(solver, most, status):
    model = invmip.build_model(paper())
    model.y = pyo.Var(domain=pyo.Integers, bounds=(-3.5, most))
    model.ranged = pyo.Constraint(expr=(-9, model.y + model.start["j0"], 9))
    assert invmip.solve_model(model, solver=solver).status == status


@pytest.mark.parametrize("solver", OTHERS)
def test_a_solver_takes_the_largest_controls_that_solve_allows(solver):
    controls = {"threads": 1024, "seed": 2**31 - 1, "time_limit": 1e12}
    result = invmip.solve_model(invmip.build_model(paper()), solver=solver, **controls)
    assert_solved(result, {"total": 10})


@pytest.mark.parametrize("solver", ALL)
@pytest.mark.parametrize("gap", [0.05, 0.3])
def test_a_solver_runs_until_the_gap_is_reached(solver, gap):
    instance = invmip.generate(7, 3, 1)
    result = invmip.solve(instance, "total", "position", None, solver=solver, gap=gap)
    assert result.gap <= gap
    assert result.bound <= optima(instance)["total"]


@pytest.mark.parametrize(
    ("solver", "message"),
    [("scpi", "did you mean 'scip'"), ("baron", "not installed"), (3, "name")],
)
def test_a_solver_that_cannot_be_used_is_bad_input(solver, message):
    with pytest.raises(invmip.InputError, match=message):
        invmip.solve(paper(), method="position", solver=solver)


def test_solves_in_several_threads_keep_their_own_answers():
    instances = [small(seed, most_jobs=5) for seed in range(8)]

    def solve(number):
        return invmip.solve(instances[number], method="position", threads=1 + number % 2)

    with ThreadPoolExecutor(2) as threads:
        for instance, result in zip(instances, threads.map(solve, range(8)), strict=True):
            assert_solved(result, optima(instance))


def test_a_worker_is_reused_and_replaced_once_dead():
    invmip.solve(paper(), method="position")
    worker = pool._idle[-1]
    invmip.solve(paper(), method="position")
    assert pool._idle[-1] is worker
    worker.kill()
    worker.process.wait()
    assert invmip.solve(paper(), method="position").objective == 10


def test_a_worker_that_is_still_building_is_killed():
    worker = pool._take()
    pool._idle.append(worker)
    recipe = Recipe(invmip.generate(300, 3, 1)._problem, "total", Variant("time-indexed", True))
    reports = []
    pool.delegate(Task(recipe), lambda *report: reports.append(report), lambda: True)
    assert worker.process.wait(timeout=30) != 0
    assert not reports


def test_ctrl_c_keeps_the_schedule_and_the_bound():
    def interrupt(progress):
        if progress.objective and progress.bound:
            raise KeyboardInterrupt

    instance = invmip.generate(16, 4, 1, tightness=0.5)
    start = invmip.solve(instance, "feasibility").sequence
    result = invmip.solve(instance, method="position", start=start, progress=interrupt)
    assert result.interrupted
    assert 0 < result.bound < result.objective


@pytest.mark.skipif(os.name != "posix", reason="shares a pipe with the worker")
def test_a_script_needs_no_main_guard_and_its_worker_dies_with_it():
    # The worker inherits a pipe, whose end is read only once every holder is gone.
    script = """
import functools, os, subprocess, invmip
subprocess.Popen = functools.partial(subprocess.Popen, pass_fds=[os.dup(1)])
leave = lambda progress: progress.activity == "solving the model" and os._exit(7)
invmip.solve(invmip.generate(30, 3, 1), "total", "position", None, progress=leave)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (ended.returncode, ended.stdout, ended.stderr) == (7, b"", b"")
