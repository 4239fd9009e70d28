"""The plant's search with one part switched off, as a callable for ``invmip bench``.

Each run is a process of its own, so a replacement touches no other run.
"""

import invmip
from invmip._search import coverage
from invmip._search.plant import portfolio
from invmip._search.plant.exact import proving, subgradient


def no_levels(state, relaxation):
    yield 1
    return relaxation.first_multipliers()


REPLACEMENTS = {
    "decomposition": [(portfolio, "decomposes", lambda problem: False)],
    "common-moves": [(subgradient, "widen", lambda *_: None)],
    "levels": [(proving, "capacity_levels", no_levels)],
    "runs": [(coverage, "_SMALL_PACKS", 10**9)],
    "nothing-short": [(portfolio, "_STRICT_SHARE", 0), (portfolio, "_LEAST_STRICT_SECONDS", 0)],
}


def solve(instance, objective, time_limit, threads, seed, without=None):
    for module, name, replacement in REPLACEMENTS[without] if without else ():
        getattr(module, name)  # fails if it has been renamed
        setattr(module, name, replacement)
    return invmip.solve(instance, objective, "search", time_limit, threads, seed)


def warm_up():
    for shape in ("press-shop", "moulding"):
        invmip.solve(invmip.generate(60, 6, shape=shape, machines=2), "total", "search", 0.2)
