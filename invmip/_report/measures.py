"""What a plan costs and what is wrong with it."""

from collections.abc import Iterable, Iterator

from invmip._advice.words import Words
from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Number, plain
from invmip._core.objectives import Objective
from invmip._core.text import number, printable


def costs(check: Evaluation) -> tuple[Number, Number]:
    """The two parts of the total, in the instance's units: the stock and the changeovers."""
    data = check._instance._data
    cost = check._log.changeover_cost
    stock = check._score.of(Objective.TOTAL) - cost
    return data.in_user_units(Objective.TOTAL, stock), data.in_user_units(Objective.TOTAL, cost)


def values_text(check: Evaluation, measures: Iterable[Objective]) -> str:
    """As in ``total = 15, max = 5``."""
    words = Words(check._instance)
    return ", ".join(f"{each} = {words.figure(each, check._value(each))}" for each in measures)


def faults_of(evaluation: Evaluation) -> Iterator[str]:
    """Each reason why a plan is not feasible, in words."""
    yield from map(printable, evaluation.conflicts)
    yield from _stock_faults(evaluation)


def _stock_faults(evaluation: Evaluation) -> Iterator[str]:
    """Earliest first. Where lateness is allowed, a shortage is a fault only if it never ends."""
    data = evaluation._instance._data
    clock = evaluation._instance._clock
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
        when = clock.moment(fault.time)
        name = printable(fault.product)
        amount = number(fault.quantity)
        if short:
            safety = ", counting its safety stock" if fault.product in guarded else ""
            yield f"by {when}, {name} needs {amount} more than is there{safety}"
        else:
            yield f"at {when}, {name} has {amount} more than its storage cap allows"
