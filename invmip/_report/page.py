"""A result as HTML."""

from collections.abc import Sequence
from functools import cache
from html import escape
from typing import Any

import jinja2

from invmip._core.run.outcome import RESULT_FORMAT, Outcome
from invmip._core.text import cell_text
from invmip._core.version import __version__
from invmip._report.answer import Answer
from invmip._report.changes import TITLE, changes_table, changes_text
from invmip._report.chart import chart
from invmip._report.clashes import clashing_orders
from invmip._report.overview import buffers_hit, overview
from invmip._report.plan import Plan
from invmip._report.runs import is_for_planners
from invmip._report.saving import Saving
from invmip._report.shift_lists import ShiftLists
from invmip._report.tables import PlanTables
from invmip._report.text import (
    facts,
    figures,
    headline,
    least_late_text,
    overview_facts,
    schedule_table,
    shortage_tables,
)

_NOTEBOOK_ROWS = 20
_PLANNER_ROWS = 3_000
_LIST_ROWS = 10_000
_SCHEDULE_ROWS = 20_000
_UNBROKEN = 25  # the characters that a cell keeps on one line: a date with its time


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("invmip._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = cell_text
    environment.filters["row"] = _row
    environment.filters["head"] = _head
    return environment


def _row(cells: Sequence[object]) -> str:
    """A table's cells. A loop in the template takes several times as long."""
    return "".join(map(_cell, cells))


def _cell(value: object) -> str:
    text = "" if value is None else cell_text(value)
    if isinstance(value, int | float):
        return f'<td class="n">{escape(text)}</td>'
    if len(text) > _UNBROKEN:
        return f'<td class="long">{escape(text)}</td>'
    return f"<td>{escape(text)}</td>"


def _head(header: list[str], rows: list[Sequence[object]]) -> str:
    """Headings, which stand to the right above numbers."""
    numeric = {n for row in rows[:200] for n, c in enumerate(row) if isinstance(c, int | float)}
    tags = ('<th class="n">' if n in numeric else "<th>" for n in range(len(header)))
    cells = (f"{tag}{escape(label)}</th>" for tag, label in zip(tags, header, strict=True))
    return "".join(cells).replace("Changeover", "Change&shy;over")


def notebook_view(result: Outcome) -> str:
    saving = Saving.of(result)
    lines = facts(result)
    tables = {}
    if result.evaluation is not None:
        plan = Plan(result.evaluation)
        lines = overview_facts(plan) | lines
        tables = shortage_tables(plan, _NOTEBOOK_ROWS)
        if result.changes is not None:
            tables[TITLE] = changes_table(result.instance, result.changes, _NOTEBOOK_ROWS)
        tables["The schedule"] = schedule_table(plan, _NOTEBOOK_ROWS)
    template = _templates().get_template("notebook.html")
    return template.render(
        headline=headline(result),
        facts=lines,
        notes=result.notes if saving is None else [str(saving), *result.notes],
        tables=tables,
    )


def page(answer: Answer) -> str:
    """The report as one HTML file, which loads nothing and runs only the chart's script."""
    result = answer.result
    why = answer.explanation
    least_late = answer.least_late
    template = _templates().get_template("page.html")
    return template.render(
        format=RESULT_FORMAT,
        version=__version__,
        title=result.instance.name or "Plan",
        tone=_tone(result),
        for_planners=is_for_planners(result.instance),
        headline=headline(result),
        remarks=answer.remarks,
        figures=figures(result, as_text=True),
        notes=answer.notes,
        chart=chart(result.instance, (least_late or result).evaluation, why),
        clash=why and clashing_orders(result.instance, why, True, _PLANNER_ROWS),
        least_late=least_late and least_late_text(least_late),
        plan=_plan(least_late or result),
        data=answer.to_dict(),
    ).lstrip()


def _tone(result: Outcome) -> str:
    """A planner's plan is good if nothing is short. A researcher's also needs its proof."""
    if result.evaluation is None:
        return "bad" if result.status == "infeasible" else "warning"
    plan = Plan(result.evaluation)
    if plan.late:
        return "bad"
    is_enough = result.status == "optimal" or is_for_planners(result.instance)
    return "good" if is_enough and not plan.dips else "warning"


def _changes(result: Outcome) -> dict[str, Any] | None:
    if result.changes is None:
        return None
    return {
        "title": TITLE,
        "sentences": changes_text(result.instance, result.changes),
        "runs": changes_table(result.instance, result.changes, _PLANNER_ROWS),
    }


def _plan(result: Outcome) -> dict[str, Any] | None:
    """The tables of a result's plan; None if it has none."""
    if result.evaluation is None:
        return None
    plan = Plan(result.evaluation)
    tables = PlanTables(plan, as_text=True, most=_PLANNER_ROWS)
    lists = ShiftLists(plan, as_text=True, most=_LIST_ROWS)
    tasks, by_machine = lists.lists()
    saving = Saving.of(result)
    schedule = schedule_table(plan, _SCHEDULE_ROWS)
    return {
        "saving": saving and str(saving),
        "comparison": saving and saving.table(as_text=True),
        "overview": overview(plan),
        "changes": _changes(result),
        "statuses": tables.statuses(),
        "calls": tables.calls(),
        "dips": tables.dips(),
        "buffers": buffers_hit(plan),
        "orders": tables.orders(),
        "products": tables.products(),
        "load": tables.load(),
        "schedule": schedule._replace(header=[name.capitalize() for name in schedule.header]),
        "tasks": tasks,
        "lists": by_machine,
        "machines": list(dict.fromkeys(each.machine for each in by_machine if each.machine)),
        "periods": {title: index for index, title in enumerate(lists.periods())},
        "setters": lists.setters(),
        "setters_periods": lists.setters_periods(),
    }
