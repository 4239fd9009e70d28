"""Tells when an answer hangs on the last digits of numbers such as 0.333333333333."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import repeat

import numpy as np

from invmip._advice.questions import Oracle
from invmip._core.arrays import Ints, exact_sum
from invmip._core.decimals import DIGITS, Exact, significant_digits
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.plant.hours import within_week
from invmip._core.plant.plant import Plant

_FLOAT32_DIGITS = 7
_FLOAT32_BITS = 22  # rounding to float32, or to 7 digits, is off by about 2⁻²² of a number at most


def rounding_as_cause(data: Scaled, prefix: Schedule | None, oracle: Oracle) -> str | None:
    """For an infeasible instance, a sentence if it is feasible within its numbers' rounding."""
    plant = data.plant
    lengths = [data.duration, data.return_time[data.job_product]]
    lengths += [plant.hold_time, plant.safety_time]
    if plant.changeovers:
        lengths.append(plant.changeovers.longest_to[data.job_product])
    routes = plant.given.get("routes", {})
    steps = routes.get("round_to", repeat(None))
    paced = zip(routes.get("pace", []), steps, strict=False)
    paces = [pace for pace, step in paced if step is None and _is_long(pace)]
    edges = [edge for own in (*plant.breaks, *plant.overtime) for span in own for edge in span]
    moments = [data.demand_time, plant.earliest_start, np.array(edges, dtype=data.duration.dtype)]
    stocks = (data.initial_stock, data.safety_stock, data.max_stock)
    amounts = np.concatenate([data.quantity, data.demand_quantity, *stocks])
    times = _rounded(np.concatenate([*lengths, *moments]), data.time_unit)
    amounts = _rounded(amounts, data.quantity_unit)
    samples = [*paces, *(int(time) * data.time_unit for time in times[:1])]
    samples += [int(amount) * data.quantity_unit for amount in amounts[:1]]
    if not samples:
        return None
    if paces:
        times = np.concatenate([times, plant.duration.max(axis=1)])
    late = _largest_error(times)
    short = _largest_error(amounts)
    # Where shortages are allowed only the caps depend on a demand's time, and earlier suits them.
    shift = -late if oracle.allows_shortage else late
    lenient = replace(
        data,
        demand_time=np.maximum(data.demand_time + shift, 0),
        initial_stock=data.initial_stock + short,
        max_stock=np.where(data.max_stock < 0, -1, data.max_stock + 2 * short),
        plant=_lenient_plant(plant, late),
    )
    answer = oracle.feasible(lenient, prefix)
    if answer is False:
        # A later demand also fills a store for longer, so only a failure without caps is sure.
        caps_may_matter = shift > 0 and (data.max_stock >= 0).any()
        if not caps_may_matter or oracle.feasible(lenient.uncapped(), prefix) is False:
            return None
    return (
        f"Rounding {'is' if answer else 'may be'} the cause: numbers such as"
        f" {float(samples[0]):.{DIGITS}g} look like rounded fractions, and count exactly as"
        " written. Use units in which they are whole, such as minutes or pieces."
    )


def _largest_error(values: Ints) -> int:
    """By how much the sum of these rounded values can be off, rounded up."""
    return math.ceil(Fraction(exact_sum(values), 2**_FLOAT32_BITS))


def _lenient_plant(plant: Plant, slack: int) -> Plant:
    """Jobs may start ``slack`` earlier, and machines close that much later.

    Later demands alone would not do: work that just misses a closing time waits for the opening.
    """
    return replace(
        plant,
        earliest_start=np.maximum(plant.earliest_start - slack, 0),
        breaks=[[(start + slack, end) for start, end in own] for own in plant.breaks],
        overtime=[[(start, end + slack) for start, end in own] for own in plant.overtime],
        shifts=[
            within_week([(start, end + slack) for start, end in own if start < end], plant.week)
            for own in plant.shifts
        ],
    )


def _rounded(counts: Ints, unit: Fraction) -> Ints:
    """Those of the values that are not whole and have so many digits that some were likely cut."""
    if unit.denominator == 1:
        return counts[:0]
    long = {count for count in set(counts.tolist()) if _is_long(count * unit)}
    return counts[[count in long for count in counts.tolist()]]


def _is_long(value: Exact) -> bool:
    is_fraction = value > 0 and value.denominator > 1
    return is_fraction and significant_digits(Fraction(value))[0] >= _FLOAT32_DIGITS
