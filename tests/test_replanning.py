"""Fixed jobs, storage caps and least peak first, in every method; and planning again."""

import json
import random
from dataclasses import astuple
from itertools import permutations

import pytest

import invmip
from invmip._methods import METHODS
from tests.plant_reference import assert_best, best_values, known_plant
from tests.reference import OBJECTIVES, assert_solved, feasible_sequences, paper, small


def cases(method):
    """Instances, the jobs to fix, and the scores of the sequences that start with them."""
    for seed in range(45 if method in ("auto", "polynomial", "search") else 24):
        instance = small(seed, "uniform" if method == "polynomial" else None, 5, caps=seed % 3 == 0)
        rng, scores = random.Random(seed), feasible_sequences(instance)
        jobs = instance.jobs.job.tolist()
        source = rng.choice(list(scores)) if scores and seed % 4 else rng.sample(jobs, len(jobs))
        fixed = tuple(source[: rng.randint(0, len(jobs))])
        yield instance, fixed, [s for order, s in scores.items() if order[: len(fixed)] == fixed]


@pytest.mark.parametrize("method", METHODS)
def test_fixed_jobs_stay_at_the_front(method):
    for instance, fixed, scores in cases(method):
        best = {name: min(s[name] for s in scores) for name in ("total", "max")} if scores else None
        for objective in OBJECTIVES:
            result = invmip.solve(instance, objective, method, fixed=fixed)
            assert_solved(result, best)
            assert best is None or tuple(result.sequence[: len(fixed)]) == fixed


@pytest.mark.parametrize("method", METHODS)
def test_least_peak_comes_before_least_total(method):
    for instance, fixed, scores in cases(method):
        result = invmip.solve(instance, "max-then-total", method, fixed=fixed)
        assert result.status == ("optimal" if scores else "infeasible")
        if scores:
            found = result.evaluation.max, result.objective
            assert found == min((score["max"], score["total"]) for score in scores)


def test_the_least_peak_can_cost_total_stock():
    dearer = 0
    for seed in range(12):
        instance = invmip.generate(6, 2, seed, tightness=0.4)
        scores = feasible_sequences(instance).values()
        result = invmip.solve(instance, "max-then-total")
        assert result.objective == min((score["max"], score["total"]) for score in scores)[1]
        dearer += result.objective > min(score["total"] for score in scores)
    assert dearer


def test_an_unproven_peak_is_not_called_optimal():
    instance = invmip.generate(40, 4)
    start = invmip.solve(instance, "feasibility").sequence
    result = invmip.solve(instance, "max-then-total", time_limit=0, start=start)
    assert result.status == "feasible"
    assert "not proven least" in result.notes[-1]


def test_bad_fixed_jobs_are_named():
    with pytest.raises(
        invmip.InputError, match=r"(?s)position 2: job 'j0' is already.*unknown job"
    ):
        invmip.solve(paper(), fixed=["j0", "j0", "x"])


def test_a_start_must_begin_with_the_fixed_jobs():
    best = invmip.solve(paper()).sequence
    kept = invmip.solve(paper(), "total", "position", 0, fixed=best[:2], start=best)
    assert kept.sequence == best
    assert "fixed jobs" in invmip.solve(paper(), fixed=best[:1], start=best[::-1]).notes[0]


def rows_of(data, rows):
    """A plan's rows as ``previous`` takes them, without the names of the jobs."""
    jobs = {job["job"]: job for job in data["jobs"]}
    return [
        {
            key: (jobs[row["job"]] | row)[key]
            for key in ("product", "start", "completion", "quantity")
        }
        | {"machine": row["machine"]}
        for row in sorted(rows, key=lambda row: row["start"])
    ]


def queue(rows, machine):
    return [
        row["job"] for row in sorted(rows, key=lambda r: r["start"]) if row["machine"] == machine
    ]


def assert_true_of(result, schedules):
    """Whatever the result claims holds among these schedules."""
    best = best_values(schedules, result.objective_name)
    if best is None:
        assert result.status == "infeasible"
    elif any("not worth the work" in note for note in result.notes):
        assert result.status == "feasible"
        assert result.bound in (None, best[-1])
    else:
        assert_best(result, schedules)


@pytest.mark.parametrize("objective", ["total", "late-then-total"])
def test_status_and_bound_hold_under_the_freeze(objective):
    frozen_jobs = 0
    for seed in range(50):
        instance, schedules = known_plant(seed)
        if not schedules:
            continue
        data = instance.to_dict()
        rng = random.Random(seed)
        old = rng.choice(schedules)[0]
        freeze = rng.randint(0, 5)
        result = invmip.solve(instance, objective, previous=rows_of(data, old), freeze=freeze)
        products = {job["job"]: job["product"] for job in data["jobs"]}
        front = [row for row in old if row["start"] < freeze]
        assert len(result.fixed) == len(front)
        frozen_jobs += len(front)

        # Like jobs may trade names, so the frozen ones are the result's, in the old places.
        kept = {}
        for row, job in zip(sorted(front, key=lambda row: row["start"]), result.fixed, strict=True):
            assert products[job] == products[row["job"]]
            kept.setdefault(row["machine"], []).append(job)
        allowed = [
            (rows, values)
            for rows, values in schedules
            if all(queue(rows, machine)[: len(jobs)] == jobs for machine, jobs in kept.items())
        ]
        assert_true_of(result, allowed)
        if result.sequence is not None:
            rows = sorted(result.to_dict()["schedule"], key=str)
            assert any(rows == sorted(other, key=str) for other, _ in allowed)
    assert frozen_jobs > 30


def test_nothing_but_the_fixed_jobs_begins_before_now():
    delayed = 0
    for seed in range(60):
        instance, schedules = known_plant(seed)
        data = instance.to_dict()
        if not schedules or not data.get("idle"):
            continue
        rng = random.Random(seed)
        now = rng.randint(1, 4)
        done = [row for row in rng.choice(schedules)[0] if row["start"] < now]
        names = {row["job"] for row in done}

        def keeps_now(rows, instance=instance, done=done, now=now):
            if not all(row in rows for row in done):
                return False
            log = invmip.evaluate(instance, rows, "late")._log
            begins = dict(enumerate(log.start)) | {c.position: c.start for c in log.changeovers}
            return sum(begin < now for begin in begins.values()) == len(done)

        candidates = [
            (rows, values)
            for rows, values in schedules
            if all((row["start"] < now) == (row["job"] in names) for row in rows)
        ]
        candidates.sort(key=lambda each: (each[1]["late"], each[1]["total"]))
        best = next((each for each in candidates if keeps_now(each[0])), None)
        result = invmip.solve(instance, "late-then-total", fixed=done, now=now)
        assert result.instance == instance
        assert keeps_now(result.to_dict()["schedule"])
        assert_best(result, [best])
        delayed += result.evaluation.late > best_values(schedules, "late")[0]
    assert delayed > 5


def shop(**changed):
    """Two like presses. Each part is due in two runs of two packs."""
    due = {"A": (6, 30), "B": (6, 30), "C": (12, 40)}
    data = {
        "start": "2027-03-15 06:00",
        "time_unit": "hours",
        "idle": True,
        "machines": [{"machine": "P1"}, {"machine": "P2"}],
        "changeovers": [{"to": part, "time": 1, "cost": 5} for part in due],
        "jobs": packs(A=4, B=4, C=4),
        "demands": [{"product": p, "time": t, "quantity": 20} for p in due for t in due[p]],
    }
    return data | changed


def packs(**counts):
    return [
        {"job": f"{part}{number}", "product": part, "duration": 2, "quantity": 10}
        for part, count in counts.items()
        for number in range(count)
    ]


def lot(product, machine, start, completion, quantity=20):
    return {
        "product": product,
        "machine": machine,
        "start": start,
        "completion": completion,
        "quantity": quantity,
    }


MONDAY = [
    lot("A", "P2", 2, 6),
    lot("B", "P1", 2, 6),
    lot("C", "P2", 8, 12),
    lot("A", "P2", 26, 30),
    lot("B", "P1", 26, 30),
    lot("C", "P1", 36, 40),
]


def again(data, **options):
    options = {"objective": "service", "previous": MONDAY, "time_limit": 0} | options
    return invmip.solve(invmip.Instance.from_dict(data), **options)


def changed(result):
    return [(run.kind, run.product, run.old_start, run.start) for run in result.changes.runs]


def test_a_plan_that_still_fits_is_carried_on_without_any_search():
    result = again(shop())
    assert (changed(result), result.changes.unchanged) == ([], 6)


def test_a_what_if_compares_with_the_figures_of_the_plan_without_it():
    products = [{"product": p, "safety_time": 3, "hold_time": 1, "late_weight": 2} for p in "ABC"]
    base = again(shop(products=products, breaks=[{"start": 0, "end": 3}]))
    changes = again(shop(products=products), previous=base).changes
    figures = (base.backlog, base.buffer_shortfall, base.objective)
    assert astuple(changes.before) == figures
    assert min(figures) > 0
    assert changes.after.backlog < changes.before.backlog


def test_changes_name_what_is_new_dropped_and_late():
    demands = [row for row in shop()["demands"] if row["time"] != 40]
    demands.append({"product": "D", "time": 20, "quantity": 10})
    breaks = [{"machine": "P1", "start": 0, "end": 3}]
    result = again(shop(jobs=packs(A=4, B=4, C=2, D=1), demands=demands, breaks=breaks))
    assert changed(result) == [
        ("new", "D", None, 18),
        ("dropped", "C", 36, None),
        ("later", "B", 2, 3),
    ]
    # The last plan never makes D, and B is one hour late with its second pack.
    assert (result.changes.before.backlog, result.changes.after.backlog) == (10 * 10, 10)


def tiny(cost, due=4):
    """B has followed A on P1. On P2 it would save the changeover, beside a stock of 100."""
    return {
        "idle": True,
        "machines": [{"machine": "P1"}, {"machine": "P2"}],
        "products": [{"product": "A"}, {"product": "B"}, {"product": "S", "initial_stock": 25}],
        "changeovers": [{"to": "B", "cost": cost}],
        "jobs": packs(A=1, B=1),
        "demands": [
            {"product": "A", "time": 2, "quantity": 10},
            {"product": "B", "time": due, "quantity": 10},
        ],
    }


@pytest.mark.parametrize(
    ("cost", "due", "kinds", "status"),
    [(3, 4, [], "feasible"), (30, 4, ["moved"], "optimal"), (0, 2, ["moved"], "optimal")],
)
def test_work_leaves_its_machine_only_for_a_real_gain(cost, due, kinds, status):
    last = [lot("A", "P1", 0, 2, 10), lot("B", "P1", 2, 4, 10)]
    result = again(tiny(cost, due), previous=last, time_limit=None)
    assert ([run.kind for run in result.changes.runs], result.status) == (kinds, status)
    assert result.bound == 25 * due


@pytest.mark.parametrize(("missing", "moves"), [(0.5, False), (2, True)])
def test_a_trifling_shortage_moves_no_work(missing, moves):
    """On P1, B is two hours late for so many units."""
    data = tiny(0, due=2)
    data["demands"][1]["quantity"] = missing
    last = [lot("A", "P1", 0, 2, 10), lot("B", "P1", 2, 4, 10)]
    result = again(data, previous=last, time_limit=None)
    assert result.backlog == (0 if moves else 2 * missing)
    assert (result.status, result.bound is None) == (
        ("optimal", False) if moves else ("feasible", True)
    )


def test_identical_machines_keep_their_work_when_some_of_it_must_move():
    jobs = packs(A=1, B=1, C=1)
    demands = [{"product": p, "time": 2, "quantity": 10} for p in "ABC"]
    machines = [{"machine": f"P{number}"} for number in (1, 2, 3)]
    data = {"idle": True, "machines": machines, "jobs": jobs, "demands": demands}
    for first, second, _ in permutations(["P1", "P2", "P3"]):
        last = [lot("A", first, 0, 2, 10), lot("B", second, 0, 2, 10), lot("C", second, 2, 4, 10)]
        result = again(data, previous=last, time_limit=None)
        assert [run.kind for run in result.changes.runs].count("moved") == 1


def test_a_running_job_goes_on_at_once_with_what_is_left_of_it():
    rest = {"job": "rest", "product": "A", "duration": 1, "quantity": 5}
    data = tiny(0, 3) | {"jobs": [*packs(A=1, B=1), rest]}
    last = [lot("B", "P1", -5, -3, 10), lot("A", "P2", -1, 1, 10), lot("A", "P2", 1, 3, 10)]
    result = again(data, previous=last, time_limit=None)
    assert result.fixed == ("rest",)
    running = {"job": "rest", "machine": "P2", "start": 0, "completion": 1}
    assert running in result.to_dict()["schedule"]
    assert ("new", "B", None, 1) in changed(result)


def test_finished_jobs_never_move_and_a_rush_order_does_not_start_in_the_past():
    plan = again(shop())
    rush = {"product": "D", "time": 8, "quantity": 10}
    data = shop(jobs=packs(D=1, C=4, B=4, A=4), demands=[*shop()["demands"], rush])
    result = again(data, previous=plan, now="2027-03-15 15:10")
    old, new = (each.schedule.drop(columns="job") for each in (plan, result))
    assert new[new.start < 9.2].equals(old[old.start < 9.2])
    assert new[new["product"] == "D"].start.item() >= 11  # its changeover begins after now too
    assert "count as run as planned" in result.notes[0]


@pytest.mark.parametrize(
    ("change", "reason", "products"),
    [
        ({"routes": [{"product": "C", "machine": "P1"}]}, "cannot make it", "C"),
        ({"changeovers": [{"from": "A", "to": "C", "forbidden": True}]}, "forbidden", "C"),
        (
            {"jobs": packs(A=4, B=4), "demands": shop()["demands"][:4], "changeovers": []},
            "no job is left",
            "C",
        ),
        (
            {"products": [{"product": p, "min_run": 10 + 20 * (p == "A")} for p in "ABC"]},
            "least run",
            "C",
        ),
    ],
)
def test_what_is_no_longer_possible_or_needed_is_let_go(change, reason, products):
    result = again(shop(**change), freeze=10, objective="feasibility", time_limit=None)
    let_go = [run for run in result.changes.runs if run.kind == "let go"]
    assert [(run.product, reason in run.reason) for run in let_go] == [(products, True)]
    assert any(reason in note for note in result.notes)
    assert sorted(job[0] for job in result.fixed) == list("AABB")


def test_a_freeze_that_breaks_a_cap_is_let_go_but_one_that_is_only_late_is_not():
    data = {"jobs": packs(A=1, B=1), "demands": [{"product": "B", "time": 2, "quantity": 10}]}
    data["demands"].append({"product": "A", "time": 4, "quantity": 10})
    last = [lot("A", None, 0, 2, 10), lot("B", None, 2, 4, 10)]
    options = {"previous": last, "freeze": 1, "time_limit": None}
    assert again(data, **options).sequence == ["A0", "B0"]
    refused = again(data, objective="total", **options)
    assert refused.status == "infeasible"
    assert "a shorter freeze" in refused.notes[0]
    capped = data | {"products": [{"product": "A", "max_stock": 5}, {"product": "B"}]}
    thawed = again(capped, **options)
    assert (thawed.sequence, thawed.changes.runs[0].kind) == (["B0", "A0"], "let go")


def test_a_least_run_does_not_go_on_across_the_time_before_now():
    """If it could, one pack would run at once, and the last two just in time."""
    due = {4: 20, 9: 10, 20: 20}
    data = {
        "idle": True,
        "products": [{"product": "A", "min_run": 20}],
        "jobs": packs(A=5),
        "demands": [{"product": "A", "time": time, "quantity": due[time]} for time in due],
    }
    instance = invmip.Instance.from_dict(data)
    done = [{"job": "A0", "start": 0}, {"job": "A1", "start": 2}]
    result = invmip.solve(instance, method="time-indexed", fixed=done, now=6)
    assert result.instance == instance
    assert result.schedule.start.tolist() == [0, 2, 7, 9, 11]
    assert result.bound <= result.objective

    stopped = invmip.solve(instance, "late", "time-indexed", fixed=done[:1], now=6)
    assert "counts as a break" in stopped.notes[-1]


@pytest.mark.parametrize("suffix", ["json", "html", "csv", "xlsx"])
def test_the_command_plans_again_from_any_saved_result(cli, suffix):
    again(shop()).save(f"monday.{suffix}")
    # A day later and in minutes, with new names, and with P1 down for three hours.
    jobs = [job | {"job": f"w{n}", "duration": 120} for n, job in enumerate(packs(C=2, B=2, A=2))]
    due = {"A": 360, "B": 360, "C": 960}
    tuesday = shop(
        start="2027-03-16 06:00",
        time_unit="minutes",
        jobs=jobs,
        changeovers=[],
        demands=[{"product": p, "time": time, "quantity": 20} for p, time in due.items()],
        breaks=[{"machine": "P1", "start": 0, "end": 180}],
    )
    invmip.write(invmip.Instance.from_dict(tuesday), "in.json")
    options = ("--objective", "service", "--previous", f"monday.{suffix}", "--time-limit", 0)
    run = cli("solve", "in.json", *options, "--freeze", "3h", "--json", "--output", "out.xlsx")
    answer = json.loads(run.out)
    assert sorted(answer["lots"][job][0] for job in answer["fixed"]) == ["A", "B"]
    assert [(r["kind"], r["old_start"], r["start"]) for r in answer["changes"]["runs"]] == [
        ("later", 120, 180)
    ]
    assert answer["changes"]["after"]["backlog"] == 600


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"previous": None, "freeze": 2}, "freeze: needs previous"),
        ({"freeze": -1}, "freeze: must be at least 0"),
        ({"now": "Wednesday"}, "now: must be a date"),
        ({"now": "2027-03-01"}, "now: lies before the plan's start"),
        ({"previous": ["A0"]}, "position 1: must be a row with product"),
        ({"previous": [{"job": "A0", "start": 0}]}, "has no product and no completion"),
        ({"previous": [lot("A", "P1", 2, 2)]}, "completion must come after"),
        ({"previous": {"schedule": [{"job": "A0", "start": 0}]}}, "an earlier release"),
        ({"previous": {"schedule": None}}, "holds no schedule"),
    ],
)
def test_bad_arguments_of_planning_again_are_named(options, message):
    with pytest.raises(invmip.InputError, match=message):
        again(shop(), **options)


def test_the_options_take_dates_and_lengths_and_refuse_what_is_unclear(cli):
    again(shop()).save("monday.csv")
    invmip.write(invmip.Instance.from_dict(shop()), "in.json")
    solve = ("solve", "in.json", "--previous", "monday.csv", "--time-limit", 0, "--json")
    for options, fixed in [
        (("--now", "15.03.2027 09:00"), 2),
        (("--now", "3", "--freeze", "6"), 5),
        (("--freeze", "1,250 days", "--decimal", "comma"), 10),
    ]:
        assert len(json.loads(cli(*solve, *options).out)["fixed"]) == fixed
    assert "write its date too" in cli(*solve, "--now", "15:00").err
    assert "must be a length" in cli(*solve, "--freeze", "2027-03-16").err
    assert "will not be overwritten" in cli(*solve, "--output", "monday.csv").err


def test_the_bounds_of_the_tied_solve_are_never_shown():
    """Tied to P1, B would cost a changeover, and that solve proves 130."""
    seen = []
    last = [lot("A", "P1", 0, 2, 10), lot("B", "P1", 2, 4, 10)]
    again(tiny(30), previous=last, time_limit=None, progress=seen.append)
    assert 130 in [progress.objective for progress in seen]
    assert max(progress.bound or 0 for progress in seen) == 100
