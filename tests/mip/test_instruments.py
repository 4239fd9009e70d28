"""Options, logs, counts and relaxations: what a study of formulations needs."""

import io
import json
import math

import pyomo.environ as pyo
import pytest

import invmip
from tests.mip.solvers import ALL, CBC, GLPK
from tests.reference import build, paper

COUNTS = {"nodes", "lp_iterations", "root_bound", "cpu_time", "solver_status", "solver_bound"}


def branching(jobs=8):
    """An instance, in half hours, whose relaxations are not tight."""
    data = invmip.generate(jobs, 2, 4).to_dict()
    for job in data["jobs"]:
        job["duration"] /= 2
    for demand in data["demands"]:
        demand["time"] /= 2
    return invmip.Instance.from_dict(data)


@pytest.mark.parametrize("solver", ALL)
def test_every_solver_reports_its_counts_and_its_log(solver):
    log = io.StringIO()
    result = invmip.solve(branching(6), "total", "position", textbook=True, solver=solver, log=log)
    counts = result.statistics
    assert result.status == "optimal"
    assert counts["solver_status"].lower() == "optimal"
    assert counts["solver_bound"] == pytest.approx(result.objective, abs=0.5)
    assert counts["lp_iterations"] > 0
    assert counts["nodes"] >= (1 if solver == "highs" else 0)
    assert counts["cpu_time"] > 0
    assert solver in log.getvalue().lower()


def test_a_limit_on_nodes_leaves_the_root_bound_above_the_lp(tmp_path):
    model = invmip.build_model(branching(), "position", textbook=True)
    result = invmip.solve_model(model, solver_options={"mip_max_nodes": 1}, log=tmp_path / "h.log")
    counts = result.statistics
    assert result.status != "optimal"
    assert counts["nodes"] == 1
    best = invmip.solve(branching()).objective
    assert invmip.lp_bound(model) - 1e-6 <= counts["root_bound"] <= counts["solver_bound"] < best
    assert "Solving report" in (tmp_path / "h.log").read_text()


def test_the_counts_are_there_without_a_solve_and_fit_into_json():
    for instance in (build([("A", 1, 1)], [("A", 1, 2)]), build([("A", 3, 1)], [("A", 2, 1)])):
        result = invmip.solve(instance, method="position")
        assert result.status == "infeasible"
        assert set(result.statistics) >= COUNTS
        json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("solver", ALL)
def test_an_unknown_option_is_named(solver):
    with pytest.raises(invmip.InputError, match=r"solver_options: .*no_such_thing"):
        invmip.solve(paper(), method="position", solver=solver, solver_options={"no_such_thing": 1})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver_options": {"mip_max_nodes": -1}}, "does not take -1 for mip_max_nodes"),
        ({"solver_options": {"presolve": "perhaps"}}, "does not take 'perhaps' for presolve"),
        ({"solver_options": {"mip_max_node": 1}}, "did you mean 'mip_max_nodes'"),
        ({"solver_options": {"presolve": [1]}}, "presolve must be a number or text"),
        ({"solver_options": "presolve=off"}, "must be a dict"),
        ({"log": 3}, "log: must be a path or an open stream"),
        ({"log": io.BytesIO()}, "log: must be a path or an open stream"),
        ({"log": "no/such/folder/a.log"}, "cannot be written"),
    ],
)
def test_bad_instruments_are_named(arguments, message):
    for call in (invmip.solve_model, invmip.lp_bound):
        with pytest.raises(invmip.InputError, match=message):
            call(invmip.build_model(paper()), **arguments)


@pytest.mark.parametrize(
    "options",
    [{"objective_bound": -1e9}, {"mip_feasibility_tolerance": 0.4}, {"mip_rel_gap": 0.9}],
    ids=str,
)
def test_no_option_brings_a_false_proof(options):
    model = invmip.build_model(branching(), "position", textbook=True)
    result = invmip.solve_model(model, solver_options=options)
    assert result.status != "infeasible"
    assert result.bound <= invmip.solve(branching()).objective
    assert "contradictions" not in result.statistics


@pytest.mark.parametrize(
    ("solver", "options", "is_believed"),
    [
        pytest.param("cbc", {"cuto": -1e9}, False, marks=CBC.marks),
        pytest.param("cbc", {"max": ""}, False, marks=CBC.marks),
        pytest.param("cbc", {"maxN": 10**6, "cuts": "off"}, True, marks=CBC.marks),
        pytest.param("glpk", {"max": ""}, False, marks=GLPK.marks),
        pytest.param("glpk", {"bfs": ""}, True, marks=GLPK.marks),
    ],
    ids=str,
)
def test_a_program_keeps_its_proofs_only_under_known_options(solver, options, is_believed):
    instance = branching(5)
    model = invmip.build_model(instance, "position")
    result = invmip.solve_model(model, solver=solver, solver_options=options)
    assert (result.status == "optimal") == is_believed
    assert result.bound <= invmip.solve(instance).objective


@pytest.mark.parametrize(
    ("solver", "options"),
    [("highs", {"presolve": "on"}), ("scip", {"separating/aggregation/freq": 1})],
)
def test_what_large_terms_switch_off_costs_the_proof_if_it_is_switched_on(solver, options):
    instance = invmip.generate(4, 2, 1, durations=(600, 7200))
    result = invmip.solve(instance, method="position", solver=solver, solver_options=options)
    assert any("may not hold" in note for note in result.notes)


@pytest.mark.parametrize("factor", [1, 1e-6, 1e7])
def test_a_loaded_relaxation_has_values_duals_and_reduced_costs_in_the_users_units(factor):
    def relaxed(least):
        model = invmip.build_model(branching(), supply_flow=False)
        model.spare = pyo.Var(bounds=(least, 9))
        model.extra = pyo.Var(bounds=(1, 2))
        model.mine = pyo.Constraint(expr=factor * model.spare >= factor * 3)
        model.objective.expr = model.total_stock + 5 * model.spare + 7 * model.extra
        return model, invmip.lp_bound(model, load=True)

    model, bound = relaxed(0)
    assert pyo.value(model.objective) == pytest.approx(bound)
    assert model.spare.value == pytest.approx(3)
    assert model.dual[model.mine] * factor == pytest.approx(5)
    assert model.rc[model.extra] == pytest.approx(7)
    assert any(0.01 < x.value < 0.99 for x in model.x.values())
    assert invmip.solve_model(model).objective > bound


def test_a_relaxation_that_runs_out_of_time_gives_no_bound():
    model = invmip.build_model(invmip.generate(20, 4, 1))
    assert invmip.lp_bound(model, time_limit=0, load=True) == -math.inf
    assert not model.dual


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
def test_done_by_is_exact_with_return_times(formulation):
    instance = build([("A", 1.5, 1), ("B", 2, 1)], [("A", 9, 1), ("B", 9, 1)], A={"return_time": 1})
    cases = [(1.4, 1, None), (1.5, 1, "j0"), (1.5, 0, "j1"), (3.4, 0, "j1"), (3.5, 0, None)]
    for time, is_done, first in cases:
        model = invmip.build_model(instance, formulation)
        model.mine = pyo.Constraint(expr=model.done_by["j0", time] == is_done)
        result = invmip.solve_model(model)
        assert (result.sequence or [None])[0] == first
