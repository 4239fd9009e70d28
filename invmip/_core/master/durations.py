"""Durations from rates. They are rounded up to one step, so that the grid stays coarse."""

import math
from collections.abc import Iterator, Mapping
from decimal import ROUND_DOWN, Context, Decimal
from fractions import Fraction
from itertools import count

from invmip._core.data.schema import Columns, Table
from invmip._core.data.times import is_exact
from invmip._core.decimals import DIGITS, Exact
from invmip._core.errors import shown
from invmip._core.master.items import is_given

_MOST_ADDED = Fraction(2, 100)  # by the rounding, to all work
_NOISE = Fraction(1, 10**10)  # a rate such as 4000/3 comes with only 12 digits


def good_rates(
    tables: Mapping[str, Table],
    clean: Mapping[str, Columns],
    items: Mapping[str, Columns],
    problems: list[str],
) -> tuple[dict[str, Fraction], list[Fraction | None]]:
    """Good pieces an hour, by product and by route. A product without a rate has its first
    route's."""
    products = items["products"]
    routes = clean["routes"]
    names = clean["products"]["product"]
    shares = {}
    for name, scrap, good in zip(names, products["scrap"], products["yield"], strict=True):
        shares[name] = Fraction(good or 1 - (scrap or 0))
    own = {
        name: rate * shares[name]
        for name, rate in zip(names, products["pieces_per_hour"], strict=True)
        if rate
    }
    by_route = [
        rate and rate * shares[name]
        for name, rate in zip(routes["product"], items["routes"]["pieces_per_hour"], strict=True)
    ]
    rates = dict(own)
    for name, rate in zip(routes["product"], by_route, strict=True):
        if rate:
            rates.setdefault(name, rate)

    first_rows: dict[tuple[str, str], int] = {}
    for row, (name, machine) in enumerate(zip(routes["product"], routes["machine"], strict=True)):
        place = tables["routes"].place(row, "pieces_per_hour")
        first = first_rows.setdefault((name, machine), row)
        if by_route[row] != by_route[first]:
            other = tables["routes"].place(first, "pieces_per_hour")
            problems.append(f"{place}: differs from {other}, which is for the same route")
        elif by_route[row] and is_given(tables["routes"], "pace", row):
            problems.append(f"{place}: the route has a pace too; give only one of them")
        elif not by_route[row] and name in rates and name not in own:
            problems.append(f"{place}: is missing, though other routes of {shown(name)} have one")
    return rates, by_route


def rounding_step(work: list[tuple[int, Fraction]], unit: int) -> Fraction:
    """The longest step that adds little to so many of each duration. ``unit`` is in seconds."""
    allowed = (1 + _MOST_ADDED) * sum(jobs * duration for jobs, duration in work)
    for step in _steps(unit):
        if sum(jobs * rounded_up(duration, step) for jobs, duration in work) <= allowed:
            break
    return step


def _steps(unit: int) -> Iterator[Fraction]:
    """The fewest whole minutes that are a decimal of the unit, and then ever smaller parts."""
    step = next(Fraction(seconds, unit) for seconds in count(60, 60) if is_exact(seconds, unit))
    for power in range(6):
        for part in (1, 2, 5):
            yield step / (part * 10**power)


def rounded_up(duration: Exact, step: Fraction) -> Fraction:
    return math.ceil(duration * (1 - _NOISE) / step) * step


def pace_of(duration: Fraction, usual: Fraction) -> Fraction:
    """Their ratio as a decimal. It is cut off, so that rounding up gives the duration again."""
    ratio = duration / usual
    context = Context(prec=DIGITS, rounding=ROUND_DOWN)
    return Fraction(context.divide(Decimal(ratio.numerator), Decimal(ratio.denominator)))
