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
from invmip._report.cells import Table
from invmip._report.changes import TITLE, changes_table, changes_text
from invmip._report.lateness import is_late
from invmip._report.measures import costs, faults_of, has_buffers, values_text
from invmip._report.overview import buffers_hit, overview, service_text, shortage_text
from invmip._report.plan import Plan
from invmip._report.runs import is_for_planners
from invmip._report.tables import PlanTables
from invmip._report.units import Units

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
    if is_for_planners(result.instance) and not result.own_objective:
        return f"{service_text(Plan(check))}.{_proof(result)}"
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


def _proof(result: Outcome) -> str:
    """A sentence with a space in front; empty if any plan would do."""
    after = _conditions(result)
    if result.status == "optimal":
        return f" Proven best{after} ({_goal(result)})."
    if result.objective is None:
        return f" The plan holds{after}." if after else ""
    return f" Not proven best{after}."


def _conditions(result: Outcome) -> str:
    """Under which the status holds, with a space in front; empty if there are none."""
    text = ""
    if result.fixed:
        text += f" after the {counted(len(result.fixed), 'fixed job')}"
    if result.own_model:
        text += " in the changed model" if result.own_objective else " under the added constraints"
    return text


def _values(result: Outcome, check: Evaluation) -> str:
    words = Units(result.instance)
    values = []
    if result.own_objective:
        values.append(f"objective {number(result.objective)}")
    if is_late(check):
        values.append(_shortage_values(check))
    if check._log.changeover_cost:
        values.append(f"total with changeovers {words.figure(Objective.TOTAL, check.total)}")
    else:
        values.append(f"total stock {words.value(Objective.TOTAL, check.total)}")
    values.append(f"peak {words.value(Objective.MAX, check.max)}")
    return ", ".join(values)


def _shortage_values(check: Evaluation) -> str:
    words = Units(check._instance)
    text = f"backlog {words.value(Objective.LATE, check.backlog)}"
    if has_buffers(check):
        text += f", buffer shortfall {words.value(Objective.LATE, check.buffer_shortfall)}"
    return text


def least_late_text(late: Outcome) -> str:
    """What came of allowing shortages, where no plan meets demand."""
    if late.status == "infeasible":
        return "There is none: it is proven that no plan works even if orders may be late."
    if late.evaluation is None:
        cause = "before the interruption" if late.interrupted else "in the time that was left"
        return f"None was found {cause}."
    proof = "It is proven" if late.status == "optimal" else "It is not proven"
    after = " after the fixed jobs" if late.fixed else ""
    return (
        f"This plan does not meet demand: {_lateness(late.evaluation)};"
        f" {_shortage_values(late.evaluation)}. {proof} best{after} ({_goal(late)})."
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
    """How many orders are late and how many products dip; empty if nothing is short."""
    return shortage_text(Plan(check)) if is_late(check) else ""


def _objective_text(result: Outcome, value: Number | None) -> str:
    """The result's objective or bound, as people read it."""
    if result.own_objective:
        return number(value)
    words = Units(result.instance)
    measure = Objective(result.objective_name).stages[-1]
    text = words.figure(measure, value)
    return words.priced(text) if measure is Objective.TOTAL and value is not None else text


def figures(result: Outcome, as_text: bool = False) -> dict[str, object]:
    """The key figures of a result by label, without those that it lacks.

    As text, a number is followed by its unit. Otherwise the unit is the next figure.
    """
    instance = result.instance
    check = result.evaluation
    data = instance._data
    words = Units(instance, as_text)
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
    words = Units(check._instance, as_text)
    stock, cost = costs(check)
    rows: dict[str, object] = {"Late": _lateness(check) or None}

    def money(value: Number) -> object:
        if as_text:
            return words.priced(words.figure(Objective.TOTAL, value))
        return words.own(Objective.TOTAL, value)

    def add(label: str, measure: Objective, value: Number) -> None:
        if as_text:
            rows[label] = words.value(measure, value)
        else:
            rows[label] = words.own(measure, value)
            rows[f"Unit of {label.lower()}"] = words.unit(measure)

    if check._allows_shortage:
        add("Backlog", Objective.LATE, check.backlog)
        if has_buffers(check):
            add("Buffer shortfall", Objective.LATE, check.buffer_shortfall)
        if has_buffers(check) or not as_text:
            add("Lateness", Objective.LATE, check.late)
    if cost:
        rows["Total"] = money(check.total)
    add("Total stock", Objective.TOTAL, stock)
    if check._log.changeovers:
        rows["Changeovers"] = len(check._log.changeovers)
        rows["Changeover cost"] = money(cost)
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
        rows |= _plan_facts(result.evaluation, Objective(result.objective_name))
    rows["Method"] = f"{result.method}, {result.runtime:.2f} s"
    return rows


def _plan_facts(check: Evaluation, goal: Objective) -> dict[str, str]:
    words = Units(check._instance)
    stock, cost = costs(check)
    rows = {}
    if check._allows_shortage:
        rows["Late"] = f"{_lateness(check) or 'nothing'}; {_shortage_values(check)}"
    rows["Stock"] = f"total {words.value(Objective.TOTAL, stock)}"
    if Objective.MAX in goal.stages or not words.is_money:  # else it is a cost per unit of time
        rows["Stock"] += f", peak {words.value(Objective.MAX, check.max)}"
    if check._log.changeovers:
        times = counted(len(check._log.changeovers), "time")
        rows["Changeover"] = f"{times}, cost {words.priced(words.figure(Objective.TOTAL, cost))}"
    return rows


def schedule_table(plan: Plan, most: int) -> Table:
    """The first runs, for planners, or jobs. It needs no pandas, which takes long to import."""
    if is_for_planners(plan.instance):
        return PlanTables(plan, as_text=True, most=most).runs()
    columns = plan.check._schedule_columns(most)
    for name in ("start", "completion"):
        columns[name] = list(map(plan.instance._clock.time, columns[name]))
    rows: list[Row] = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, len(plan.check._order) - len(rows))


def shortage_tables(plan: Plan, most: int) -> dict[str, Table]:
    """By title, those that have rows."""
    tables = PlanTables(plan, as_text=True, most=most)
    found = {}
    if plan.dips:
        found[f"Dips into {buffers_hit(plan)}"] = tables.dips()
    if plan.late:
        found["Whom to call"] = tables.calls()
    return found


def _table_text(listing: Table, where_all: str) -> str:
    rows = [["" if cell is None else cell for cell in row] for row in listing.rows]
    text = table(listing.header, rows)
    if listing.more:
        text += f"\n... and {listing.more:,} more; {where_all}."
    return text


def _shortage_paragraphs(plan: Plan, where_all: str) -> list[str]:
    tables = shortage_tables(plan, MOST_ROWS)
    return [f"{title}:\n{_table_text(each, where_all)}" for title, each in tables.items()]


def _changes_paragraph(result: Outcome) -> str:
    """Empty without a last plan."""
    if result.changes is None:
        return ""
    lines = [f"{TITLE}:", *changes_text(result.instance, result.changes)]
    if result.changes.runs:
        runs = changes_table(result.instance, result.changes, MOST_ROWS)
        lines.append(_table_text(runs, "--output saves them all"))
    return "\n".join(lines)


def overview_facts(plan: Plan) -> dict[str, str]:
    """Empty unless the instance is a planner's."""
    if not is_for_planners(plan.instance):
        return {}
    return {figure.label: f"{figure.value}: {figure.detail}" for figure in overview(plan)}


def _facts_text(rows: dict[str, str]) -> str:
    width = max([10, *map(len, rows)])
    return "\n".join(f"{label:<{width}} {value}" for label, value in rows.items())


def answer_text(answer: Answer) -> str:
    """What needs doing comes last, since that is what stays on the screen."""
    result = answer.result
    parts = [_facts_text(facts(result))]
    if result.evaluation is not None:
        plan = Plan(result.evaluation)
        parts.insert(0, _facts_text(overview_facts(plan)))
        parts.append(_table_text(schedule_table(plan, MOST_ROWS), "--output saves them all"))
        parts.append(_changes_paragraph(result))
        parts += _shortage_paragraphs(plan, "--output saves them all")
    parts += map(printable, answer.remarks.values())
    return "\n\n".join(filter(None, parts))


def evaluation_text(evaluation: Evaluation) -> str:
    measures = [Objective.TOTAL, Objective.MAX]
    late = []
    verdict = "Feasible"
    if evaluation._allows_shortage:
        measures.append(Objective.LATE)
        plan = Plan(evaluation)
        late = _shortage_paragraphs(plan, "--json lists every shortage")
        if late:
            verdict += ", but late" if plan.late else ", but short of its buffers"
    if evaluation.feasible:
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
