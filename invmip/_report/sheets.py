"""A plan's tables as the sheets of a workbook."""

from invmip._core.check.evaluation import Evaluation
from invmip._core.run.outcome import Outcome
from invmip._report.cells import Table
from invmip._report.plan import Plan
from invmip._report.runs import is_for_planners
from invmip._report.saving import Saving
from invmip._report.shift_lists import ShiftLists
from invmip._report.tables import PlanTables

# With "Least late " in front, a name must fit the 31 characters of a sheet's.
PLAN_SHEETS = (
    "Dispatch",
    "Service",
    "Pegging",
    "Balance",
    "Load",
    "Comparison",
    "Whom to call",
    "Buffer dips",
    "Run list",
    "Setter list",
)


def plan_sheets(result: Outcome, check: Evaluation, most: int) -> dict[str, Table]:
    """Those that have rows."""
    plan = Plan(check)
    tables = PlanTables(plan, as_text=False, most=most)
    lists = ShiftLists(plan, as_text=False, most=most)
    sheets = {
        "Dispatch": lists.table(),
        "Service": tables.orders(),
        "Pegging": tables.pegging(),
        "Balance": tables.products(),
        "Load": tables.load(),
        "Whom to call": tables.calls(),
        "Buffer dips": tables.dips(),
        "Setter list": lists.setters(),
    }
    if (saving := Saving.of(result)) is not None:
        sheets["Comparison"] = saving.table(as_text=False)
    if is_for_planners(result.instance):
        sheets["Run list"] = tables.runs()
    return {name: sheets[name] for name in PLAN_SHEETS if name in sheets and sheets[name].rows}
