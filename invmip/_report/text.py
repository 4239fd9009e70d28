"""Results in words: a headline, key figures, and the text that commands print."""

from collections.abc import Sequence

from invmip._advice.words import Words
from invmip._core.arrays import largest
from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Number
from invmip._core.objectives import Objective
from invmip._core.run.outcome import Outcome, Progress
from invmip._core.text import counted, number, percent, printable, table
from invmip._report.answer import Answer
from invmip._report.lateness import is_late, late_columns
from invmip._report.measures import costs, faults_of, values_text

Row = Sequence[object]

MOST_ROWS = 500


def headline(result: Outcome) -> str:
    """What was found and what is proven."""
    after = _conditions(result)
    check = result.evaluation
    if result.status == "infeasible":
        way = "schedule" if result.instance._data.plant.features else "order"
        return f"No plan: it is proven that no {way} of the jobs works{after}."
    if check is None:
        cause = "before the interruption" if result.interrupted else "within the limits"
        return f"No plan was found{after} {cause}; one may still exist."
    verdict = _lateness(check) or "Meets every demand"
    values = _values(result, check)
    if result.status == "optimal":
        if Objective(result.objective_name).allows_shortage:
            values = f"{verdict.lower()}; {values}"
        return f"Proven best{after} ({_goal(result)}): {values}."
    if result.objective is None:
        return f"{verdict}{after}: {values}."
    gap = f" (gap {percent(result.gap)})" if result.gap else ""
    return f"{verdict}{after}, not proven best{gap}: {values}."


def _conditions(result: Outcome) -> str:
    """Under which the status holds, with a space in front; empty if there are none."""
    text = ""
    if result.fixed:
        text += f" after the {counted(len(result.fixed), 'fixed job')}"
    if result.own_model:
        text += " in the changed model" if result.own_objective else " under the added constraints"
    return text


def _values(result: Outcome, check: Evaluation) -> str:
    words = Words(result.instance)
    values = []
    if result.own_objective:
        values.append(f"objective {number(result.objective)}")
    if is_late(check):
        values.append(f"lateness {words.value(Objective.LATE, check.late)}")
    if check._log.changeover_cost:
        values.append(f"total with changeovers {words.figure(Objective.TOTAL, check.total)}")
    else:
        values.append(f"total stock {words.value(Objective.TOTAL, check.total)}")
    values.append(f"peak {words.value(Objective.MAX, check.max)}")
    return ", ".join(values)


def least_late_text(late: Outcome) -> str:
    """What came of allowing shortages, where no plan meets demand."""
    if late.status == "infeasible":
        return "There is none: it is proven that no plan works even if orders may be late."
    if late.evaluation is None:
        cause = "before the interruption" if late.interrupted else "in the time that was left"
        return f"None was found {cause}."
    proof = "It is proven" if late.status == "optimal" else "It is not proven"
    lateness = Words(late.instance).value(Objective.LATE, late.evaluation.late)
    after = " after the fixed jobs" if late.fixed else ""
    return (
        f"This plan does not meet demand: {_lateness(late.evaluation)}; lateness {lateness}."
        f" {proof} to have the {_goal(late)}{after}."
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


def _status(result: Outcome) -> str:
    return f"{result.status} (interrupted)" if result.interrupted else str(result.status)


def _lateness(check: Evaluation) -> str:
    """How many demands are late; empty if none is."""
    if not is_late(check):
        return ""
    text = f"{counted(len(check._late_columns()['time']), 'demand')} late"
    short_products = check._product[check._short > 0]
    if (check._instance._data.safety_stock[short_products] > 0).any():
        text += ", counting safety stock"
    return text


def _objective_text(result: Outcome, value: Number | None) -> str:
    """The result's objective or bound, as people read it."""
    if result.own_objective:
        return number(value)
    return Words(result.instance).figure(Objective(result.objective_name).stages[-1], value)


def figures(result: Outcome, as_text: bool = False) -> dict[str, object]:
    """The key figures of a result by label, without those that it lacks.

    As text, a number is followed by its unit. Otherwise the unit is the next figure.
    """
    instance = result.instance
    check = result.evaluation
    data = instance._data
    words = Words(instance)
    rows: dict[str, object] = {"Goal": _goal(result)}
    if result.own_objective:
        rows["Objective"] = result.objective
    rows["Status"] = _status(result)
    if check is not None:
        rows |= _plan_figures(check, as_text)
    if result.bound is not None:
        label = "Upper bound" if _maximises(result) else "Lower bound"
        if as_text:
            rows[label] = _objective_text(result, result.bound)
        elif result.own_objective:
            rows[label] = result.bound
        else:
            rows[label] = words.own(Objective(result.objective_name).stages[-1], result.bound)
    if result.gap is not None:
        rows["Gap"] = percent(result.gap)
    rows["Jobs"] = len(data.jobs)
    rows["Fixed jobs"] = len(result.fixed) or None
    rows["Model"] = _model(result)
    rows["Products"] = len(data.products)
    rows["Machines"] = len(data.plant.machines) or None
    # A workbook's bare times are data, which count in the instance's unit.
    calendar = words.clock.calendar if as_text else instance._calendar
    if calendar is not None:
        rows["Start"] = words.clock.date(0)
    if check is not None:
        rows |= _plan_moments(check)
    if calendar is not None:
        rows["Unit of time"] = calendar.span(1)
    rows["Method"] = f"{result.method}, {result.runtime:.2f} s"
    return {label: value for label, value in rows.items() if value is not None}


def _plan_figures(check: Evaluation, as_text: bool) -> dict[str, object]:
    words = Words(check._instance)
    stock, cost = costs(check)
    money = words.figure if as_text else words.own
    rows: dict[str, object] = {"Late": _lateness(check) or None}

    def add(label: str, measure: Objective, value: Number) -> None:
        if as_text:
            rows[label] = words.value(measure, value)
        else:
            rows[label] = words.own(measure, value)
            rows[f"Unit of {label.lower()}"] = words.unit(measure)

    if check._allows_shortage:
        add("Lateness", Objective.LATE, check.late)
    if cost:
        rows["Total"] = money(Objective.TOTAL, check.total)
    add("Total stock", Objective.TOTAL, stock)
    if check._log.changeovers:
        rows["Changeovers"] = len(check._log.changeovers)
        rows["Changeover cost"] = money(Objective.TOTAL, cost)
    add("Peak", Objective.MAX, check.max)
    if (peak := check._peak_at) is not None:
        rows["Peak reached"] = f"by {peak.product} at {words.clock.moment(peak.time)}"
    return rows


def _plan_moments(check: Evaluation) -> dict[str, object]:
    data = check._instance._data
    clock = check._instance._clock
    done = largest(check._log.completion)
    free = largest(check._log.free)
    counts = {}
    if done:
        counts["Last job done"] = done
    if free > done:
        counts["Last return done"] = free
    counts["Stock counted until"] = data.horizon
    return {label: clock.moment(count * data.time_unit) for label, count in counts.items()}


def facts(result: Outcome) -> dict[str, str]:
    """The lines above the schedule in a terminal or a notebook."""
    kind = result.instance.problem_class
    calendar = result.instance._clock.calendar
    goal = result.objective_name
    rows = {"Instance": printable(result.instance.name) or "-"}
    if result.own_objective:  # notation and complexity are those of invmip's objectives
        rows["Class"] = str(kind)
        goal = f"own ({result.own_objective})"
    else:
        rows["Class"] = f"{kind}, {kind.notation(goal)}, {kind.complexity(goal)}"
    if calendar is not None:
        rows["Start"] = f"{calendar.text(0)}; one unit of time is {calendar.span(1)}"
    if result.fixed:
        rows["Fixed"] = f"{counted(len(result.fixed), 'job')} at the front"
    if model := _model(result):
        rows["Model"] = model
    rows["Status"] = _status(result)
    rows["Objective"] = goal
    if result.objective is not None:
        rows["Objective"] += f" = {_objective_text(result, result.objective)}"
    rows["Bound"] = _objective_text(result, result.bound)
    rows["Gap"] = percent(result.gap)
    if result.evaluation is not None:
        rows |= _plan_facts(result.evaluation)
    rows["Method"] = f"{result.method}, {result.runtime:.2f} s"
    return rows


def _plan_facts(check: Evaluation) -> dict[str, str]:
    words = Words(check._instance)
    stock, cost = costs(check)
    rows = {}
    if check._allows_shortage:
        lateness = words.value(Objective.LATE, check.late)
        rows["Late"] = f"{_lateness(check) or 'nothing'}; lateness {lateness}"
    peak = words.value(Objective.MAX, check.max)
    rows["Stock"] = f"total {words.value(Objective.TOTAL, stock)}, peak {peak}"
    if check._log.changeovers:
        times = counted(len(check._log.changeovers), "time")
        rows["Changeover"] = f"{times}, cost {words.figure(Objective.TOTAL, cost)}"
    return rows


def schedule_rows(result: Outcome, most: int) -> tuple[list[str], list[Row]]:
    """The header and the first rows, without pandas, which takes long to import."""
    if result.evaluation is None:
        return [], []
    columns = result.evaluation._schedule_columns(most, dates_as_text=True)
    clock = result.instance._clock
    for name in ("start", "completion"):
        columns[name] = list(map(clock.time, columns[name]))
    return list(columns), list(zip(*columns.values(), strict=True))


def late_rows(check: Evaluation | None) -> tuple[list[str], list[Row]]:
    """The header and the rows of what is late."""
    if check is None or not is_late(check):
        return [], []
    columns = late_columns(check, dates_as_text=True)
    clock = check._instance._clock
    for name in ("time", "delay"):
        columns[name] = [None if time is None else clock.time(time) for time in columns[name]]
    rows = zip(*columns.values(), strict=True)
    return list(columns), [["never" if cell is None else cell for cell in row] for row in rows]


def _late_text(check: Evaluation | None, where_all: str) -> list[str]:
    """One paragraph on what is late, or none."""
    header, rows = late_rows(check)
    if not rows:
        return []
    text = f"What is late:\n{table(header, rows[:MOST_ROWS])}"
    if len(rows) > MOST_ROWS:
        text += f"\n... and {len(rows) - MOST_ROWS} more; {where_all}."
    return [text]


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
    measures = [Objective.TOTAL, Objective.MAX]
    late = []
    if evaluation._allows_shortage:
        measures.append(Objective.LATE)
        late = _late_text(evaluation, "--json lists every shortage")
    if evaluation.feasible:
        verdict = "Feasible, but late" if late else "Feasible"
        return "\n".join([f"{verdict}: {values_text(evaluation, measures)}", *late])
    faults = list(faults_of(evaluation))
    lines = ["Not feasible:", *(f"  {fault}" for fault in faults[:MOST_ROWS])]
    if len(faults) > MOST_ROWS:
        lines.append(f"  ... and {len(faults) - MOST_ROWS} more; --json lists them all.")
    return "\n".join([*lines, *late])


def progress_line(progress: Progress, words: Words, objective: Objective) -> str:
    parts = [f"{progress.runtime:5.1f} s"]
    # A progress does not name its stage, so its values are shown only if all stages convert alike.
    if len(set(map(words.scale, objective.stages))) == 1:
        measure = objective.stages[-1]
        parts.append(f"best {words.figure(measure, progress.objective)}")
        parts.append(f"bound {words.figure(measure, progress.bound)}")
    parts.append(f"gap {percent(progress.gap)}")
    parts.append(": ".join(filter(None, [progress.method, progress.activity])))
    return "  ".join(parts)
