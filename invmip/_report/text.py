"""Results in words: a headline, key figures, and the text that commands print."""

from collections.abc import Sequence

from invmip._advice.words import Words
from invmip._core.arrays import largest
from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Number
from invmip._core.objectives import Objective
from invmip._core.run.outcome import Outcome, Progress
from invmip._core.text import counted, moment, number, percent, printable, table
from invmip._report.answer import Answer
from invmip._report.lanes import changes_over
from invmip._report.lateness import is_late, late_columns
from invmip._report.measures import costs, faults_of

Row = Sequence[object]

MOST_ROWS = 500


def headline(result: Outcome) -> str:
    """What was found and what is proven."""
    after = f" after the {counted(len(result.fixed), 'fixed job')}" * bool(result.fixed)
    if result.own_model:
        after += " in the changed model" if result.own_objective else " under the added constraints"
    if result.status == "infeasible":
        way = "schedule" if result.instance._data.plant.features else "order"
        return f"No plan: it is proven that no {way} of the jobs works{after}."
    if result.evaluation is None:
        cause = "before the interruption" if result.interrupted else "within the limits"
        return f"No plan was found{after} {cause}; one may still exist."
    check, words = result.evaluation, Words(result.instance)
    total = f"total stock {words.value(Objective.TOTAL, check.total)}"
    if check._log.changeover_cost:
        total = f"total with changeovers {number(check.total)}"
    values = f"{total}, peak {words.value(Objective.MAX, check.max)}"
    verdict = _lateness(check) or "Meets every demand"
    if is_late(check):
        values = f"lateness {words.value(Objective.LATE, check.late)}, {values}"
    if result.own_objective:
        values = f"objective {number(result.objective)}, {values}"
    if result.status == "optimal":
        outcome = f"{verdict.lower()}; " * Objective(result.objective_name).allows_shortage
        return f"Proven best{after} ({_goal(result)}): {outcome}{values}."
    if result.objective is None:
        return f"{verdict}{after}: {values}."
    gap = f" (gap {percent(result.gap)})" * bool(result.gap)
    return f"{verdict}{after}, not proven best{gap}: {values}."


def least_late_text(late: Outcome) -> str:
    """What came of allowing shortages, where no plan meets demand."""
    if late.status == "infeasible":
        return "There is none: it is proven that no plan works even if orders may be late."
    if late.evaluation is None:
        cause = "before the interruption" if late.interrupted else "in the time that was left"
        return f"None was found {cause}."
    proof = "It is proven" if late.status == "optimal" else "It is not proven"
    lateness = Words(late.instance).value(Objective.LATE, late.evaluation.late)
    return (
        f"This plan does not meet demand: {_lateness(late.evaluation)}; lateness {lateness}."
        f" {proof} to have the {_goal(late)}{' after the fixed jobs' * bool(late.fixed)}."
    )


def _goal(result: Outcome) -> str:
    if result.own_objective:
        return f"{'greatest' if _maximises(result) else 'least'} value of its own objective"
    return Objective(result.objective_name).goal


def _maximises(result: Outcome) -> bool:
    return result.own_objective == "maximize"


def _model(result: Outcome) -> str | None:
    if result.own_objective:
        return "with an objective of its own"
    return "with added constraints" if result.own_model else None


def _lateness(check: Evaluation) -> str:
    """How many demands are late; empty if none is."""
    if not is_late(check):
        return ""
    columns, data = check._late_columns(), check._instance._data
    count = len(columns["time"])
    guarded = (data.safety_stock[check._product[check._short > 0]] > 0).any()
    return f"{counted(count, 'demand')} late{', counting safety stock' * bool(guarded)}"


def figures(result: Outcome, as_text: bool = False) -> dict[str, object]:
    """The key figures of a result by label, without those that it lacks.

    As text, a number is followed by its unit. Otherwise the unit is the next figure.
    """
    instance, check = result.instance, result.evaluation
    data, calendar = instance._data, instance._calendar
    peak = None if check is None else check._peak_at
    stock, cost = (None, None) if check is None else costs(check)
    changeovers = 0 if check is None else int(changes_over(check).sum())
    words = Words(instance)
    done, free = (0, 0) if check is None else map(largest, (check._completion, check._log.free))

    def measured(label: str, measure: Objective, value: Number | None) -> dict[str, object]:
        if value is None:
            return {}
        if as_text:
            return {label: words.value(measure, value)}
        return {label: value, f"Unit of {label.lower()}": words.unit(measure)}

    rows = {
        "Goal": _goal(result),
        "Objective": result.objective if result.own_objective else None,
        "Status": f"{result.status}{' (interrupted)' * result.interrupted}",
        "Late": check and (_lateness(check) or None),
        **measured(
            "Lateness", Objective.LATE, check.late if check and check._allows_shortage else None
        ),
        "Total": check.total if check and cost else None,
        **measured("Total stock", Objective.TOTAL, stock),
        "Changeovers": changeovers or None,
        "Changeover cost": cost if changeovers else None,
        **measured("Peak", Objective.MAX, None if check is None else check.max),
        "Peak reached": peak and f"by {peak.product} at {moment(calendar, peak.time)}",
        "Upper bound" if _maximises(result) else "Lower bound": result.bound,
        "Gap": None if result.gap is None else percent(result.gap),
        "Jobs": len(data.jobs),
        "Fixed jobs": len(result.fixed) or None,
        "Model": _model(result),
        "Products": len(data.products),
        "Machines": len(data.plant.machines) or None,
        "Start": calendar and calendar.text(0),
        "Last job done": moment(calendar, words.time(done)) if done else None,
        "Last return done": moment(calendar, words.time(free)) if free > done else None,
        "Stock counted until": check and moment(calendar, words.time(data.horizon)),
        "Unit of time": calendar and calendar.span(1),
        "Method": f"{result.method}, {result.runtime:.2f} s",
    }
    return {label: value for label, value in rows.items() if value is not None}


def facts(result: Outcome) -> dict[str, str]:
    kind, goal, check = result.instance.problem_class, result.objective_name, result.evaluation
    calendar, words = result.instance._calendar, Words(result.instance)
    stock, cost = (0, 0) if check is None else costs(check)
    changeovers = 0 if check is None else int(changes_over(check).sum())
    late = check is not None and check._allows_shortage
    problem = f"{kind}, {kind.notation(goal)}, {kind.complexity(goal)}"
    if result.own_objective:  # notation and complexity are those of invmip's objectives
        problem, goal = str(kind), f"own ({result.own_objective})"
    rows = {
        "Instance": printable(result.instance.name) or "-",
        "Class": problem,
        "Start": calendar and f"{calendar.text(0)}; one unit of time is {calendar.span(1)}",
        "Fixed": f"{counted(len(result.fixed), 'job')} at the front" * bool(result.fixed),
        "Model": _model(result),
        "Status": f"{result.status}{' (interrupted)' * result.interrupted}",
        "Objective": goal if result.objective is None else f"{goal} = {number(result.objective)}",
        "Bound": number(result.bound),
        "Gap": percent(result.gap),
        "Late": check
        and late
        and f"{_lateness(check) or 'nothing'}; lateness {words.value(Objective.LATE, check.late)}",
        "Stock": check
        and f"total {words.value(Objective.TOTAL, stock)},"
        f" peak {words.value(Objective.MAX, check.max)}",
        "Changeover": changeovers and f"{counted(changeovers, 'time')}, cost {number(cost)}",
        "Method": f"{result.method}, {result.runtime:.2f} s",
    }
    return {label: value for label, value in rows.items() if value}


def schedule_rows(result: Outcome, most: int) -> tuple[list[str], list[Row]]:
    """The header and the first rows, without pandas, which takes long to import."""
    if result.evaluation is None:
        return [], []
    columns = result.evaluation._schedule_columns(most, dates_as_text=True)
    return list(columns), list(zip(*columns.values(), strict=True))


def late_rows(check: Evaluation | None) -> tuple[list[str], list[Row]]:
    """The header and the rows of what is late."""
    if check is None or not is_late(check):
        return [], []
    columns = late_columns(check, dates_as_text=True)
    rows = zip(*columns.values(), strict=True)
    return list(columns), [["never" if cell is None else cell for cell in row] for row in rows]


def _late_text(check: Evaluation | None, where_all: str) -> list[str]:
    """One paragraph on what is late, or none."""
    header, rows = late_rows(check)
    text = f"What is late:\n{table(header, rows[:MOST_ROWS])}" if rows else ""
    if len(rows) > MOST_ROWS:
        text += f"\n... and {len(rows) - MOST_ROWS} more; {where_all}."
    return [text] if rows else []


def answer_text(answer: Answer) -> str:
    result = answer.result
    parts = ["\n".join(f"{label:<10} {value}" for label, value in facts(result).items())]
    if result.sequence is not None:
        parts.append(table(*schedule_rows(result, MOST_ROWS)))
        if (more := len(result.sequence) - MOST_ROWS) > 0:
            parts[-1] += f"\n... and {counted(more, 'more job')}; --output saves them all."
    parts += _late_text(result.evaluation, "--json lists them all")
    parts += map(printable, answer.remarks.values())
    return "\n\n".join(parts)


def evaluation_text(evaluation: Evaluation) -> str:
    tolerated = evaluation._allows_shortage
    late = _late_text(evaluation, "--json lists every shortage") if tolerated else []
    if evaluation.feasible:
        values = f"total = {number(evaluation.total)}, max = {number(evaluation.max)}"
        values += f", late = {number(evaluation.late)}" * tolerated
        return "\n".join([f"Feasible{', but late' * bool(late)}: {values}", *late])
    faults = list(faults_of(evaluation))
    lines = ["Not feasible:", *(f"  {fault}" for fault in faults[:MOST_ROWS])]
    if len(faults) > MOST_ROWS:
        lines.append(f"  ... and {len(faults) - MOST_ROWS} more; --json lists them all.")
    return "\n".join([*lines, *late])


def progress_line(progress: Progress) -> str:
    return (
        f"{progress.runtime:5.1f} s  best {number(progress.objective)}"
        f"  bound {number(progress.bound)}  gap {percent(progress.gap)}"
        f"  {progress.method}{': ' * bool(progress.activity)}{progress.activity}"
    )
