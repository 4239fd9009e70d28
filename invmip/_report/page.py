"""A result as HTML."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import jinja2

from invmip._report.summary import headline
from invmip._report.text import cell_text, facts, schedule_rows

if TYPE_CHECKING:
    from invmip._core.result import Result

_NOTEBOOK_ROWS = 20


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
    return environment


def notebook_view(result: Result) -> str:
    header, rows = schedule_rows(result, _NOTEBOOK_ROWS)
    template = _templates().get_template("notebook.html")
    return template.render(
        headline=headline(result),
        facts=facts(result),
        notes=result.notes,
        header=header,
        rows=rows,
        more=len(result.sequence or ()) - len(rows),
    )
