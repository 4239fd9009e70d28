"""What a plan costs and what is wrong with it."""

from collections.abc import Iterable, Iterator

from invmip._advice.words import listed
from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Number, plain
from invmip._core.forms.scaled import Scaled
from invmip._core.objectives import Objective
from invmip._core.text import number, printable
from invmip._report.units import Units


def costs(check: Evaluation) -> tuple[Number, Number]:
    """The two parts of the total, in the instance's units: the stock and the changeovers."""
    data = check._instance._data
    cost = check._log.changeover_cost
    stock = check._score.of(Objective.TOTAL) - cost
    return data.in_user_units(Objective.TOTAL, stock), data.in_user_units(Objective.TOTAL, cost)


def values_text(check: Evaluation, measures: Iterable[Objective]) -> str:
    """As in ``total = 15, max = 5``."""
    words = Units(check._instance)
    values = []
    for measure in measures:
        text = f"{measure} = {words.figure(measure, check._value(measure))}"
        if measure is Objective.LATE and has_buffers(check):
            backlog = words.figure(measure, check.backlog)
            shortfall = words.figure(measure, check.buffer_shortfall)
            text += f" (backlog {backlog}, buffer shortfall {shortfall})"
        values.append(text)
    return ", ".join(values)


def has_buffers(check: Evaluation) -> bool:
    """Whether lateness can be anything but backlog."""
    data = check._instance._data
    return bool(data.safety_stock.any() or data.plant.safety_time.any())


def faults_of(evaluation: Evaluation) -> Iterator[str]:
    """Each reason why a plan is not feasible, in words."""
    yield from map(printable, evaluation.conflicts)
    yield from _stock_faults(evaluation)


def _stock_faults(evaluation: Evaluation) -> Iterator[str]:
    """Earliest first. Where lateness is allowed, a shortage is a fault only if it never ends."""
    data = evaluation._instance._data
    clock = evaluation._instance._clock
    counting = {name: _counting(data, product) for product, name in enumerate(data.products)}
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
            yield f"by {when}, {name} needs {amount} more than is there{counting[fault.product]}"
        else:
            yield f"at {when}, {name} has {amount} more than its storage cap allows"


def _counting(data: Scaled, product: int) -> str:
    """The rules that add to a product's shortage, with a comma in front; empty if none does."""
    rules = {
        "safety stock": data.safety_stock[product],
        "safety time": data.plant.safety_time[product],
        "hold time": data.plant.hold_time[product],
    }
    used = [rule for rule, value in rules.items() if value]
    return f", counting its {listed(used)}" if used else ""
