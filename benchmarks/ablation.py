"""The search with one part switched off, as a callable for ``invmip bench``.

A part is one of the search's own ``RULES``, or a function that is replaced here. Each run is a
process of its own, so a replacement touches no other run.
"""

from functools import partial

import invmip
from invmip._core.run.driver import drive
from invmip._core.run.run import Run
from invmip._search.method import solve_search
from invmip._search.runtime.settings import RULES
from invmip._search.sequence import portfolio
from invmip._search.sequence.exact import feasibility, peak, root
from invmip._search.sequence.primal import improving, long


def no_task(*_):
    yield from ()


def nothing(*_, **__):
    return None


def equal_shares(state, task):
    for work in task:
        yield -(-work // 2) if state.relaxation is None else work


REPLACEMENTS = {
    "dives": [(portfolio, "_diving", lambda *_: [])],
    "guides": [(improving, "_guide", nothing), (feasibility, "typical", nothing)],
    "leader": [(portfolio, "rivalling", equal_shares)],
    "lns": [(portfolio, "_has_segments", lambda *_: False), (portfolio, "dive_segments", no_task)],
    "local-search": [(improving, "polish", no_task), (long, "polish", no_task)],
    "product-peak": [(peak, "_by_product", no_task)],
    "refutation": [(portfolio, "raise_cutoffs", root.solve_root)],
    "widening": [(portfolio, "widen_beams", no_task)],
}


def solve(instance, objective, time_limit, threads, seed, without=None):
    if without is not None and without not in RULES:
        for module, name, replacement in REPLACEMENTS[without]:
            getattr(module, name)  # fails if the function has been renamed
            setattr(module, name, replacement)
    run = Run(instance._problem, objective, time_limit=time_limit, threads=threads, seed=seed)
    search = partial(solve_search, memory=2, without=frozenset({without}))
    return invmip.Result._of(drive(instance, run, search))


def warm_up():
    solve(invmip.generate(6, 2), "total", None, 1, 0, "plain")
