"""Completes the jobs and the routes from the rates."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import count

from invmip._core.data.calendar import SECONDS
from invmip._core.data.schema import Columns, Table, add_row
from invmip._core.decimals import plain
from invmip._core.errors import raise_problems, shown
from invmip._core.master.durations import good_rates, pace_of, rounded_up, rounding_step
from invmip._core.master.packs import Lot, packs_together, uncovered
from invmip._core.text import counted, number

_MOST_JOBS = 200_000
_NEED_A_RATE = ("pack_size", "scrap", "yield")


def complete_jobs(
    tables: Mapping[str, Table],
    clean: Mapping[str, Columns],
    items: Mapping[str, Columns],
    unit: int,
) -> list[str]:
    """Changes ``clean``, whose times count units of so many seconds. Returns notes for people."""
    problems: list[str] = []
    rates, route_rates = good_rates(tables, clean, items, problems)
    problems += unrated_problems(tables, clean, items, rates)
    raise_problems(problems)
    lots = uncovered(clean, items["products"]["pack_size"], rates)
    together = packs_together(lots)
    _require_few(tables, clean, lots, together)

    hour = Fraction(SECONDS["hour"], unit)
    jobs = clean["jobs"]
    open_rows = [row for row, duration in enumerate(jobs["duration"]) if duration is None]
    for row in open_rows:
        jobs["duration"][row] = jobs["quantity"][row] / rates[jobs["product"][row]] * hour
    work = [(1, jobs["duration"][row]) for row in open_rows]
    for lot, packs in zip(lots, together, strict=True):
        work.append((lot.jobs(packs), packs * lot.hours * hour))
    step = rounding_step(work, unit)

    for row in open_rows:
        jobs["duration"][row] = rounded_up(jobs["duration"][row], step)
    listed = len(jobs["job"])
    taken = set(jobs["job"])
    job_hours = {}
    for lot, packs in zip(lots, together, strict=True):
        job_hours[lot.product] = packs * lot.hours * hour
        cells = {
            "product": lot.product,
            "duration": rounded_up(job_hours[lot.product], step),
            "quantity": packs * lot.pack_size,
        }
        for _, name in zip(range(lot.jobs(packs)), _names(lot.product, taken), strict=False):
            add_row("jobs", jobs, {"job": name} | cells)
    _pace_routes(clean, rates, route_rates, job_hours, step)

    notes = []
    if lots:
        derived = counted(len(jobs["job"]) - listed, "job")
        notes.append(f"Derived {derived} of {counted(len(lots), 'product')} from the item master")
    if joined := sum(packs > 1 for packs in together):
        notes.append(f"For {counted(joined, 'product')} with quick packs, a job is several packs")
    if work:
        seconds = number(plain(step * unit))
        notes.append(f"A duration from a rate is rounded up to a multiple of {seconds} s")
    return notes


def unrated_problems(
    tables: Mapping[str, Table],
    clean: Mapping[str, Columns],
    items: Mapping[str, Columns],
    rates: Mapping[str, Fraction],
) -> Iterator[str]:
    for row, name in enumerate(clean["products"]["product"]):
        fields = [field for field in _NEED_A_RATE if items["products"][field][row]]
        if fields and name not in rates:
            yield (
                f"{tables['products'].place(row, fields[0])}: counts only with a rate; give"
                f" {shown(name)} or its routes pieces_per_hour"
            )
    jobs = clean["jobs"]
    for row, (name, duration) in enumerate(zip(jobs["product"], jobs["duration"], strict=True)):
        if duration is None and name not in rates:
            place = tables["jobs"].place(row, "duration")
            yield f"{place}: is missing, and {shown(name)} has no pieces_per_hour"


def _require_few(
    tables: Mapping[str, Table], clean: Mapping[str, Columns], lots: list[Lot], together: list[int]
) -> None:
    counts = list(map(Lot.jobs, lots, together))
    if sum(counts) > _MOST_JOBS:
        name = lots[counts.index(max(counts))].product
        row = clean["products"]["product"].index(name)
        place = "products"
        if "products" in tables and row < len(tables["products"].columns["product"]):
            place = tables["products"].place(row, "product")
        raise_problems(
            [
                f"{place}: {shown(name)} would take {max(counts):,} jobs, and the limit for all"
                f" products is {_MOST_JOBS:,}; give it a larger pack_size"
            ]
        )


def _names(product: str, taken: set[str]) -> Iterator[str]:
    """Numbered after the product, past the names in use."""
    for place in count(1):
        if (name := f"{product}-{place}") not in taken:
            taken.add(name)
            yield name


def _pace_routes(
    clean: Mapping[str, Columns],
    rates: Mapping[str, Fraction],
    route_rates: list[Fraction | None],
    exact_durations: Mapping[str, Fraction],
    step: Fraction,
) -> None:
    """A derived job's duration is rounded once on each route, and not twice."""
    routes = clean["routes"]
    durations: dict[str, set[Fraction]] = {name: set() for name in clean["products"]["product"]}
    for name, duration in zip(clean["jobs"]["product"], clean["jobs"]["duration"], strict=True):
        durations[name].add(duration)
    for row, name in enumerate(routes["product"]):
        if name not in rates or routes["round_to"][row] is not None:
            continue
        rate = route_rates[row]
        pace = routes["pace"][row] if rate is None else rates[name] / rate
        if pace == 1:
            continue
        if name in exact_durations:
            usual = exact_durations[name]
            pace = pace_of(rounded_up(usual * pace, step), rounded_up(usual, step))
        else:
            pace = pace_of(Fraction(pace), Fraction(1))
        routes["pace"][row] = pace
        if any(duration * pace % step for duration in durations[name]):
            routes["round_to"][row] = step
