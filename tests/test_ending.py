"""A solve ends when nothing can improve, and says why."""

import threading

import invmip
from invmip._core.forms.plant_problem import plant_problem
from invmip._core.run.run import Run
from invmip._search.method import solve_search
from invmip._search.shared import stalling
from tests.plant_reference import hard_plant

WEEKDAYS = [
    {"day": day, "start": "06:00", "end": "14:00"} for day in ("mon", "tue", "wed", "thu", "fri")
]


def test_costs_too_large_for_a_proof_end_a_solve_without_a_limit():
    jobs = [
        {
            "job": f"j{n}",
            "product": "AB"[n % 2],
            "duration": 30_011 + 997 * n,
            "quantity": 40_001 + n,
        }
        for n in range(8)
    ]
    demands = [
        {"product": job["product"], "time": 3_000_000 + 2003 * n, "quantity": job["quantity"]}
        for n, job in enumerate(jobs)
    ]
    products = [{"product": "A", "weight": 0.054321}, {"product": "B", "weight": 0.065432}]
    plant = {"idle": True, "jobs": jobs, "demands": demands, "products": products}
    result = invmip.solve(invmip.Instance.from_dict(plant), time_limit=None, threads=1)
    assert result.status == "feasible"
    assert 0 < result.gap < 1e-9
    assert any("too many digits" in note for note in result.notes)


def leave_no_room_for_bounds(monkeypatch):
    invmip.solve(invmip.Instance.from_dict(hard_plant(1)), method="search")  # loads the kernels
    for module in ("state", "decomposition.bound"):
        monkeypatch.setattr(f"invmip._search.plant.{module}.affordable_graph", lambda *_: None)


def test_heuristics_do_not_go_on_for_ever_once_the_bounds_are_final(monkeypatch):
    monkeypatch.setattr(stalling, "_PATIENCE", 10**6)
    leave_no_room_for_bounds(monkeypatch)
    problem = plant_problem(invmip.Instance.from_dict(hard_plant(1))._data)
    run = Run(problem, "total", threads=1)
    solve_search(run, 1.0)
    assert run.value > run.bound
    assert run.notes == [stalling.STALLED]


def test_auto_gives_a_small_plant_to_the_mip_when_the_search_cannot_prove_it(monkeypatch):
    instance = invmip.Instance.from_dict(hard_plant(1))
    best = invmip.solve(instance, method="search", threads=1)
    leave_no_room_for_bounds(monkeypatch)
    monkeypatch.setattr("invmip._methods._FIRST_TURN", 0.1)
    result = invmip.solve(instance, threads=1)
    assert (result.status, result.objective) == ("optimal", best.objective)
    assert result.method == "time-indexed"
    assert not [thread for thread in threading.enumerate() if thread.name == "invmip-method"]


def test_a_changeover_of_a_million_hours_is_just_one_to_avoid():
    def plant(hours, first_due):
        jobs = [
            {"job": f"j{n}", "product": "ABC"[n % 3], "duration": 3, "quantity": 2}
            for n in range(12)
        ]
        demands = [
            {"product": job["product"], "time": first_due + 10 * n, "quantity": 2}
            for n, job in enumerate(jobs)
        ]
        calendar = {"start": "2027-01-04T06:00", "time_unit": "hours", "shifts": WEEKDAYS}
        changeovers = [{"from": "A", "to": "B", "time": hours}]
        return invmip.Instance.from_dict(
            calendar | {"idle": True, "jobs": jobs, "demands": demands, "changeovers": changeovers}
        )

    for objective, first_due in (("total", 60), ("late", 3)):
        usual = invmip.solve(plant(99, first_due), objective, threads=1)
        result = invmip.solve(plant(999_999, first_due), objective, threads=1)
        assert (result.status, result.objective) == ("optimal", usual.objective)
