"""The planner's tables against calculations that go piece by piece and hour by hour."""

import random
from collections import Counter, defaultdict
from datetime import date, datetime, timedelta
from functools import cache

import pytest

import invmip
from invmip._report import periods
from invmip._report.cells import Cells
from invmip._report.clashes import clashing_orders
from invmip._report.plan import Plan
from invmip._report.shift_lists import ShiftLists
from invmip._report.tables import PlanTables
from tests.plant_reference import all_schedules, best_values, known_plant, tiny_plant
from tests.report.cases import DATES, doors

HOUR = timedelta(hours=1)
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
ROTAS = [[(6, 14), (14, 22)], [(22, 6)], [(6, 14), (14, 22), (22, 6)], [(5, 15), (12, 20)], []]
SEEDS = range(40)


def records(table):
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


def column(row, start):
    return next((value for heading, value in row.items() if heading.startswith(start)), 0)


@cache
def plan(seed):
    """A plant that counts in hours, and any schedule of it, late or not."""
    rng, data = random.Random(seed), tiny_plant(seed)
    data["start"] = datetime(2027, 3, rng.randint(15, 21), rng.randrange(24)).isoformat()
    data["time_unit"] = "hours"
    data["jobs"] += [
        job | {"job": f"k{n}", "duration": rng.randint(1, 20), "quantity": rng.randint(1, 3)}
        for n, job in enumerate(rng.choices(data["jobs"], k=4))
    ]
    data["demands"] += [
        {"product": job["product"], "time": rng.choice([9, 40, 90]), "quantity": rng.randint(0, 4)}
        for job in data["jobs"][-4:]
    ]
    rng.shuffle(data["demands"])
    data["shifts"] = [
        {"day": day, "start": f"{a:02}:00", "end": f"{b:02}:00", "machine": machine["machine"]}
        for machine in data.get("machines", [{"machine": None}])
        for a, b in rng.choice(ROTAS)
        for day in rng.sample(DAYS, 5)
    ]
    for job in data["jobs"]:
        job.pop("earliest_start", None)
    for product in data["products"][: seed % 2]:
        product |= {"hold_time": rng.choice([0, 3]), "safety_time": rng.choice([0, 30])}
    data.pop("format", None)
    instance = invmip.Instance.from_dict(data)
    instance._orders = tuple(f"o{n}" for n in range(len(data["demands"])))
    order = rng.sample([job["job"] for job in data["jobs"]], len(data["jobs"]))
    check = invmip.evaluate(instance, order, "late")
    return instance.to_dict(), check, PlanTables(Plan(check), as_text=False, most=10**6)


def dispatched(check, most=10**6):
    return ShiftLists(Plan(check), as_text=False, most=most).table()


def at(data, hour):
    return datetime.fromisoformat(data["start"]) + hour * HOUR


def shifts_at(data, machine, hour):
    """The day and the hours of each shift of a machine that covers an hour; None without shifts."""
    own = [s for s in data.get("shifts", []) if s.get("machine") == machine]
    found = []
    for shift in own:
        first, last = int(shift["start"][:2]), int(shift["end"][:2])
        for back in reversed(range((last - first) % 24)):
            began = at(data, hour - back)
            if (DAYS[began.weekday()], began.hour) == (shift["day"], first):
                found.append((began.date(), f"{shift['start']}–{shift['end']}"))
    return sorted(found) if own else None


def is_open(data, machine, hour):
    breaks = (b for b in data.get("breaks", []) if b.get("machine", machine) == machine)
    closed = any(b["start"] <= hour < b["end"] for b in breaks)
    return not closed and shifts_at(data, machine, hour) != []


def run_names(data, check):
    """By job. A run ends at another product, a standstill or a return."""
    returns = {p["product"]: p["return_time"] for p in data["products"]}
    runs, last = [], {}
    for job in check.schedule.to_dict("records"):
        machine = job.get("machine")
        before = last[machine][-1] if machine in last else None
        if (
            before is None
            or before["product"] != job["product"]
            or returns[job["product"]]
            or any(is_open(data, machine, h) for h in range(before["completion"], job["start"]))
        ):
            last[machine] = []
            runs.append(last[machine])
        last[machine].append(job)
    return {
        job["job"]: f"run {number}" if len(run) > 1 else job["job"]
        for number, run in enumerate(runs, 1)
        for job in run
    }


def pieces_by_order(data, check):
    """By order number, and None for what is left: the product and the job of each single piece."""
    jobs = sorted(check.schedule.to_dict("records"), key=lambda job: job["completion"])
    demands = sorted(enumerate(data["demands"]), key=lambda pair: pair[1]["time"])
    served = defaultdict(list)
    for product in data["products"]:
        name, hold = product["product"], product.get("hold_time", 0)
        stock = [{"job": "initial stock", "product": name, "ready": 0}] * product["initial_stock"]
        for job in jobs:
            if job["product"] == name:
                stock += [job | {"ready": job["completion"] + hold}] * job["quantity"]
        line = [f"o{n}" for n, d in demands if d["product"] == name for _ in range(d["quantity"])]
        for piece, label in zip(stock, line + [None] * len(stock), strict=False):
            served[label].append(piece)
    return served


def worked_hours(data, check):
    """Machine, hour, task and job for each hour of work; and the changeovers, with their costs."""
    rules = {(c.get("from"), c["to"]): (c["time"], c["cost"]) for c in data.get("changeovers", [])}
    setups = {m["machine"]: m.get("initial_product") for m in data.get("machines", [])}
    returns = {p["product"]: p["return_time"] for p in data["products"]}
    hours, changes = [], []
    for job in check.schedule.to_dict("records"):
        machine, product = job.get("machine"), job["product"]
        time, cost = rules.get((setups.get(machine), product), rules.get((None, product), (0, 0)))
        if setups.get(machine) in (None, product):
            time = cost = 0
        changes += [(job["job"], setups.get(machine), product, cost)] * bool(time or cost)
        setups[machine] = product
        for task, span, count in (
            ("changeover", range(job["start"] - 1, -1, -1), time),
            ("run", range(job["start"], job["completion"]), 999),
            ("return", range(job["completion"], 9999), returns[product]),
        ):
            usable = (hour for hour in span if is_open(data, machine, hour))
            hours += [(machine, h, task, job["job"]) for _, h in zip(range(count), usable)]  # noqa: B905
    return hours, changes


@pytest.mark.parametrize("seed", SEEDS)
def test_each_piece_goes_to_the_order_that_is_next_in_line(seed):
    data, check, tables = plan(seed)
    served, names = pieces_by_order(data, check), run_names(data, check)
    pegs = Counter()
    for row in records(tables.pegging()):
        pegs[row["Product"], row.get("Order"), row["Served by"]] += row["Quantity"]
    assert pegs == Counter(
        (piece["product"], label, names.get(piece["job"], piece["job"]))
        for label, pieces in served.items()
        for piece in pieces
    )

    orders = {row["Order"]: row for row in records(tables.orders())}
    calls = {row["Order"]: row for row in records(tables.calls())}
    products = {product["product"]: product for product in data["products"]}
    ordered = Counter()
    for n, demand in sorted(enumerate(data["demands"]), key=lambda pair: pair[1]["time"]):
        if not demand["quantity"]:
            assert f"o{n}" not in orders
            continue
        row, pieces, due = orders[f"o{n}"], served[f"o{n}"], demand["time"]
        name, product = demand["product"], products[demand["product"]]
        ordered[name] += demand["quantity"]
        supply = [p["ready"] for own in served.values() for p in own if p["product"] == name]
        ahead = max(due - product.get("safety_time", 0), 0)
        wanted = ordered[name] + product["safety_stock"]
        missing = demand["quantity"] - sum(piece["ready"] <= due for piece in pieces)
        made = [piece for piece in pieces if "start" in piece]
        latest = due - product.get("hold_time", 0)
        holds = {
            "late": missing,
            "into safety stock": sum(ready <= due for ready in supply) < wanted,
            "within safety time": sum(ready <= ahead for ready in supply) < wanted,
            "just in time": any(
                not any(is_open(data, j.get("machine"), h) for h in range(j["completion"], latest))
                for j in made
            ),
            "early": made,
            "from stock": True,
        }
        assert row["Status"] == next(status for status in holds if holds[status])
        assert (row.get("Missing when due") or 0, row["Due"]) == (missing, at(data, due))
        ready = made[-1]["ready"] if made and len(pieces) == demand["quantity"] else None
        assert row["Slack (hours)"] == (None if ready is None else due - ready)
        if missing:
            call = calls.pop(f"o{n}")
            delay = "never comes" if ready is None else ready - due
            assert (call["Missing"], call["Late by (hours)"]) == (missing, delay)
    assert not calls


@pytest.mark.parametrize("seed", SEEDS)
def test_each_hour_of_work_is_on_the_list_of_its_shift(seed):
    data, check, _ = plan(seed)
    (hours, changes), names = worked_hours(data, check), run_names(data, check)
    expected, worked_on = defaultdict(list), defaultdict(set)
    for machine, hour, task, job in hours:
        day, shift = (shifts_at(data, machine, hour) or [(at(data, hour).date(), None)])[0]
        expected[machine, day, shift, task, names[job]].append(hour)
        worked_on[machine, day, shift, task, names[job]].add(job)

    def key(row):
        task = row["Task"].split()[0].strip(",:")
        return (
            row.get("Machine"),
            row["Day"],
            row.get("Shift"),
            task,
            row.get("Run", row.get("Batch")),
        )

    rows = records(dispatched(check))
    found = [(key(r), (r["From"], r["To"], r["Work (hours)"])) for r in rows if r["Work (hours)"]]
    spans = {k: (at(data, min(h)), at(data, max(h) + 1), len(h)) for k, h in expected.items()}
    assert (dict(found), len(found)) == (spans, len(spans))
    listed = {(key(r)[4], r["Task"].split(",")[0]) for r in rows if "changeover" in r["Task"]}
    assert listed == {(names[job], f"changeover from {before}") for job, before, _, _ in changes}
    starts = [(row.get("Machine"), row["From"]) for row in rows if key(row)[3] != "stop"]
    assert starts == sorted(starts)
    busy = {each[:3] for each in expected}
    assert not busy & {key(row)[:3] for row in rows if key(row)[3] == "idle"}

    jobs, served = check.schedule.to_dict("records"), pieces_by_order(data, check)
    to_make = Counter()
    for row in (row for row in rows if key(row)[3] == "run"):
        own = worked_on[key(row)]
        to_make[key(row)[4]] += row["To make"]
        done = [j for j in jobs if j["job"] in own and j["completion_date"] <= row["To"]]
        assert (row["Finished"] or 0) == sum(job["quantity"] for job in done)
        labels = [o for o, pieces in served.items() if o and own & {p["job"] for p in pieces}]
        dues = [at(data, data["demands"][int(label[1:])]["time"]) for label in labels]
        assert row["Needed by"] == min(dues, default=None)
        assert set((row["For orders"] or "").replace(",", "").split()) == set(labels)
    assert to_make == Counter(names[job["job"]] for job in jobs for _ in range(job["quantity"]))


@pytest.mark.parametrize("seed", SEEDS)
def test_load_counts_each_open_hour_of_each_day(seed):
    data, check, tables = plan(seed)
    hours, _ = worked_hours(data, check)
    doing = {(machine, hour): task for machine, hour, task, _ in hours}
    end = max(check._instance._data.horizon, *(hour + 1 for _, hour in doing))
    days = defaultdict(Counter)
    for machine in [m["machine"] for m in data.get("machines", [])] or [None]:
        for hour in (hour for hour in range(end) if is_open(data, machine, hour)):
            days[machine, at(data, hour).date()][doing.get((machine, hour), "idle")] += 1
    rows = records(tables.load())
    assert [(row.get("Machine"), row["Day"]) for row in rows] == list(days)
    headings = {"run": "Running", "changeover": "Changing", "return": "Returning", "idle": "Idle"}
    for row, day in zip(rows, days.values(), strict=True):
        assert +Counter({task: column(row, start) for task, start in headings.items()}) == day
        assert row["Open (hours)"] == day.total()
        assert row["Load (%)"] == pytest.approx(100 - 100 * day["idle"] / day.total(), abs=0.051)
    assert sum(row["Batches finished"] for row in rows) == len(data["jobs"])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_products_add_up_to_the_values_of_the_plan(seed):
    data, check, tables = plan(seed)
    rows, horizon = records(tables.products()), check._instance._data.horizon
    assert sum(column(r, "Total") + column(r, "Changeover cost") for r in rows) == check.total
    assert sum(column(row, "Lateness") for row in rows) == check.late
    assert sum(column(row, "Backlog") for row in rows) == check.backlog
    assert sum(column(row, "Buffer shortfall") for row in rows) == check.buffer_shortfall
    (_, changes), jobs = worked_hours(data, check), check.schedule.to_dict("records")
    for product, row in zip(data["products"], rows, strict=True):
        name, hold = product["product"], product.get("hold_time", 0)
        made = [(j["completion"] + hold, j["quantity"]) for j in jobs if j["product"] == name]
        due = [(d["time"], -d["quantity"]) for d in data["demands"] if d["product"] == name]
        levels = [
            product["initial_stock"] + sum(change for time, change in made + due if time <= hour)
            for hour in range(max([horizon, *(time for time, _ in made)]) + 1)
        ]
        area = sum(max(level, 0) for level in levels[:horizon])
        assert (row["Batches"], row["Made"]) == (len(made), sum(amount for _, amount in made))
        assert row["Initial stock"] + row["Made"] - row["Ordered"] == row["Closing stock"]
        assert (row["Closing stock"], row["Lowest stock"]) == (levels[-1], min(levels))
        assert row["Highest stock"] == max(levels[: horizon + 1])
        assert row["Average stock"] == pytest.approx(area / horizon)
        assert column(row, "Total") == area * product["weight"]
        costs = [cost for _, _, after, cost in changes if after == name]
        assert (row.get("Changeovers", 0), column(row, "Changeover c")) == (len(costs), sum(costs))


def test_the_random_plans_have_every_case():
    rows = [row for seed in SEEDS for row in records(dispatched(plan(seed)[1]))]
    tasks = {"run", "run, p", "change", "return", "idle: ", "stop"}
    assert {row["Task"][:6] for row in rows} == tasks
    assert any(str(row.get("Run")).startswith("run ") for row in rows)
    assert len({status for seed in SEEDS for status in plan(seed)[2].statuses()}) == 6


def test_the_clashing_orders_alone_have_no_plan():
    causes = Counter()
    for seed in range(60):
        instance, schedules = known_plant(seed)
        why = None if best_values(schedules, "total") else invmip.explain(instance)
        if why is None or not (rows := records(clashing_orders(instance, why, False, 99))):
            assert why is None or not why.demands
            continue
        causes[why.cause] += 1
        data = instance.to_dict()
        if why.cause == "supply":
            short = {r["Product"]: r["To be made by then"] - r["All batches make"] for r in rows}
            assert short.items() <= why.missing.items()
            continue
        keys = {"product": "Product", "time": "Due", "quantity": "Quantity"}
        data["demands"] = [{key: row[heading] for key, heading in keys.items()} for row in rows]
        data["products"] = [product | {"max_stock": None} for product in data["products"]]
        assert not best_values(all_schedules(data), "total")
        assert sum(row["Quantity"] for row in rows) == sum(d["quantity"] for d in why.demands)
    assert causes["machine"] > 5


def test_midnight_may_lie_off_the_grid():
    instance = doors(2, 4, start="2027-03-15 22:30", time_unit="8 hours")
    both = Plan(invmip.evaluate(instance, ["doors", "seats"]))
    tables = PlanTables(both, as_text=True, most=99)
    _, lists = ShiftLists(both, as_text=True, most=99).lists()
    assert [(each.period, [row[:4] for row in each.rows]) for each in lists] == [
        ("Mon 2027-03-15", [["22:30", "24:00", "run, part 1 of 2", "doors"]]),
        (
            "Tue 2027-03-16",
            [
                ["00:00", "14:30", "run, part 2 of 2", "doors"],
                ["14:30", "24:00", "run, part 1 of 2", "seats"],
            ],
        ),
        ("Wed 2027-03-17", [["00:00", "06:30", "run, part 2 of 2", "seats"]]),
    ]
    assert [row["Running (hours)"] for row in records(tables.load())] == [1.5, 24, 6.5]


def test_a_task_that_follows_a_break_is_cut_at_the_next_midnight():
    instance = doors(
        8, 8, start="2027-03-15 22:30", time_unit="8 hours", breaks=[{"start": 1, "end": 3}]
    )
    rows = records(dispatched(invmip.evaluate(instance, ["doors", "seats"])))
    assert [(row["Task"], row["To"]) for row in rows[1:4]] == [
        ("run, part 2 of 3", datetime(2027, 3, 17)),
        ("stop", datetime(2027, 3, 16, 22, 30)),
        ("run, part 3 of 3", datetime(2027, 3, 17, 6, 30)),
    ]


def test_too_many_days_become_weeks_and_then_the_whole_plan(monkeypatch):
    check = invmip.evaluate(doors(2, 4, start="2027-03-17", time_unit="weeks"), ["doors", "seats"])
    monkeypatch.setattr(periods, "_MOST_PERIODS", 10)
    first, *_, last = records(PlanTables(Plan(check), False, 99).load())
    assert (first["Week from"], last["Week from"]) == (date(2027, 3, 15), date(2027, 4, 12))
    assert first["Open (weeks)"] == pytest.approx(5 / 7)
    monkeypatch.setattr(periods, "_MOST_PERIODS", 2)
    assert PlanTables(Plan(check), False, 99).load().rows == [[4, 4, 0, 2, 100]]


def test_a_long_dispatch_list_keeps_the_earliest_tasks_of_all_machines():
    _, check, _ = next(p for p in map(plan, SEEDS) if len(set(p[1]._log.machine)) > 1)
    whole, cut = dispatched(check), dispatched(check, 5)
    assert cut.more == len(whole.rows) - 5
    assert sorted(r["From"] for r in records(cut)) == sorted(r["From"] for r in records(whole))[:5]


def test_a_page_gives_slack_in_days_and_hours():
    wait = Cells(doors(3, 1.25, **DATES), as_text=True, most=0).wait  # on a grid of 15 minutes
    assert [wait(count) for count in (0, 5, -8, 100)] == ["0", "1 h 15 min", "−2 h", "1 d 1 h"]
