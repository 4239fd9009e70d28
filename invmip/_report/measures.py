"""What a plan costs and what is wrong with it, in the user's units."""

from collections.abc import Iterator

from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Number, plain
from invmip._core.objectives import Objective
from invmip._core.text import moment, number, printable


def costs(check: Evaluation) -> tuple[Number, Number]:
    """The two parts of the total: the stock and the changeovers."""
    data, cost = check._instance._data, check._log.changeover_cost
    stock = check._score.of(Objective.TOTAL) - cost
    return data.in_user_units(Objective.TOTAL, stock), data.in_user_units(Objective.TOTAL, cost)


def faults_of(evaluation: Evaluation) -> Iterator[str]:
    """Each reason why a plan is not feasible, in words."""
    yield from map(printable, evaluation.conflicts)
    yield from _stock_faults(evaluation)


def _stock_faults(evaluation: Evaluation) -> Iterator[str]:
    """Earliest first. Where lateness is allowed, a shortage is a fault only if it never ends."""
    data, calendar = evaluation._instance._data, evaluation._instance._calendar
    guarded = {name for name, least in zip(data.products, data.safety_stock, strict=True) if least}
    shortages = evaluation.shortages
    if evaluation._allows_shortage:
        closing = zip(data.products, evaluation._short[evaluation._last], strict=True)
        for name, missing in closing:
            if missing > 0:
                amount = number(plain(int(missing) * data.quantity_unit))
                yield f"{printable(name)} stays {amount} short after all its jobs"
        shortages = []
    faults = [(v, True) for v in shortages] + [(v, False) for v in evaluation.overflows]
    for fault, short in sorted(faults, key=lambda pair: pair[0].time):
        when, name = moment(calendar, fault.time), printable(fault.product)
        amount = number(fault.quantity)
        if short:
            safety = ", counting its safety stock" * (fault.product in guarded)
            yield f"by {when}, {name} needs {amount} more than is there{safety}"
        else:
            yield f"at {when}, {name} has {amount} more than its storage cap allows"
