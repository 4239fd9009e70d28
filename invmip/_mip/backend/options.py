"""A user's choice of solver, with its options and its log."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import IO, Any

import numpy as np

from invmip._core.errors import InputError, raise_problems, shown
from invmip._core.files import PathLike, os_errors, require_writable

Log = PathLike | IO[str]
Option = bool | int | float | str

# An option with one of these in its name can make a solver call a model infeasible or solved when
# it is not: a tolerance, a cutoff, a scale, or what it takes for infinite or for zero.
_UNSOUND = re.compile(
    r"tol|eps|numerics|cutoff|objective_bound|objlim|obj[ul]l|increment|infinit|matrix_value"
    r"|user_\w+_scale|solve_relaxation|^(mip|abs)_?gap",
    re.IGNORECASE,
)
# CBC and GLPK take abbreviations, and commands such as "max". A time limit of the user's would also
# hide that they were cut short. So only these options, which steer the search, keep their proofs.
_SOUND = {
    "cbc": re.compile(
        r"maxN(odes)?|maxSo(lutions)?|threads|random(Cbc)?Seed|pre(process|solve)|cuts(OnOff)?"
        r"|\w+Cuts|gomory|knapsack|probing|clique|cutDepth|heur(istics(OnOff)?)?|\w+Heuristic"
        r"|feas(ibilityPump)?|rins|rens|diving\w+|strong(Branching)?|nodeStrategy|strategy",
        re.IGNORECASE,
    ),
    "glpk": re.compile(
        r"seed|cuts|gomory|mir|cover|clique|fpump|first|last|mostf|drtom|pcost|dfs|bfs|bestb|bestp"
        r"|primal|dual|(no)?(presol|intopt|scale)"
    ),
}

SCIP_AGGREGATION = "separating/aggregation/freq"
"""How often SCIP cuts on sums of rows; −1 is never."""

UNSOLVED: dict[str, Any] = {
    "nodes": None,
    "lp_iterations": None,
    "root_bound": None,
    "cpu_time": 0.0,
    "solver_status": "Not run",
    "solver_bound": None,
}
"""The statistics of a formulation until its solver reports."""


@dataclass(frozen=True)
class Solver:
    name: str = "highs"
    options: Mapping[str, Option] = field(default_factory=dict)
    log: Callable[[str], object] | None = None
    """Gets the solver's own output, piece by piece."""


@contextmanager
def chosen_solver(name: object, options: object, log: object) -> Iterator[Solver]:
    """Checks a user's arguments, and keeps a log file open meanwhile."""
    if not isinstance(name, str):
        raise InputError(f"solver: must be the name of a Pyomo solver, not {shown(name)}")
    checked = _checked_options(options)
    if log is None:
        yield Solver(name, checked)
    elif isinstance(log, str | os.PathLike):
        require_writable(log)
        with os_errors(log, "written"):
            file = open(log, "w", encoding="utf-8", buffering=1)  # noqa: SIM115 (it is read as it grows)
        with file:
            yield Solver(name, checked, file.write)
    elif _takes_text(log):
        yield Solver(name, checked, log.write)  # type: ignore[attr-defined]
    else:
        raise InputError(f"log: must be a path or an open stream of text, not {shown(log)}")


def _takes_text(stream: object) -> bool:
    try:
        stream.write("")  # type: ignore[attr-defined]
    except (AttributeError, TypeError, ValueError, OSError):
        return False
    return True


def _checked_options(options: object) -> dict[str, Option]:
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(
            f"solver_options: must be a dict of names and values, not {shown(options)}"
        )
    checked: dict[str, Option] = {}
    problems = []
    for name, value in options.items():
        if not isinstance(name, str):
            problems.append(f"solver_options: a name must be text, not {shown(name)}")
        elif isinstance(value, bool | np.bool_):
            checked[name] = bool(value)
        elif isinstance(value, Integral):
            checked[name] = int(value)
        elif isinstance(value, Real):
            checked[name] = float(value)
        elif isinstance(value, str | os.PathLike):
            checked[name] = str(value)
        else:
            problems.append(f"solver_options: {name} must be a number or text, not {shown(value)}")
    raise_problems(problems)
    return checked


def unsound(solver: str, options: Mapping[str, Option]) -> list[str]:
    """The options under which a solver's proofs are not believed."""
    if solver in _SOUND:
        return [name for name in options if not _SOUND[solver].fullmatch(name)]
    return [name for name in options if _UNSOUND.search(name)]
