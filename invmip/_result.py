"""The public ``Result``: a solve's outcome, with the ways to show and save it."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from invmip._core.files import PathLike
from invmip._core.run.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from invmip._advice.least_late import LeastLate


@dataclass(frozen=True, kw_only=True)
class Result(Outcome):
    """The answer of any method. It never changes: its lists and tables are copies."""

    _least_late: LeastLate | None = field(default=None, repr=False, compare=False)

    @classmethod
    def _of(cls, outcome: Outcome) -> Result:
        return cls(**{each.name: getattr(outcome, each.name) for each in fields(outcome)})

    def plot(self, path: PathLike | None = None) -> Figure:
        """A Gantt chart above each product's stock; without a schedule, the demands.

        A plant has a lane for each machine.
        ``path`` also saves it, atomically, as .png, .svg or .pdf.
        """
        from invmip._report import canvas, formats, plot

        if path is not None:
            formats.suffix_of(path, formats.PICTURES)
        figure = plot.plot(self)
        if path is not None:
            canvas.save(figure, path)
        return figure

    def save(self, path: PathLike) -> None:
        """Writes .xlsx, .csv, .json or an .html page, atomically, and never over input data.

        For an infeasible result it first looks for the reason, for up to 10 seconds. A page or
        a workbook then takes as long again for the least late plan, within the solve's time limit.
        """
        from invmip._io.results import save

        save(self, path, self._least_late)

    def _repr_html_(self) -> str:
        from invmip._report.page import notebook_view

        return notebook_view(self)
