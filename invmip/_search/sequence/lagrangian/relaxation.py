"""The Lagrangian relaxation, and the four steps that tighten it. Each reports its bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.sequence.lagrangian.diagram import Diagram, split
from invmip._search.sequence.lagrangian.fixing import ReducedCostFixing
from invmip._search.sequence.lagrangian.joining import joined
from invmip._search.sequence.lagrangian.multipliers import noise, regridded
from invmip._search.sequence.lagrangian.paths import Paths
from invmip._search.sequence.lagrangian.subgradient import Dual, optimise
from invmip._search.sequence.model.incumbent import Incumbent
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.shared.momentum import Steps

BYTES_AN_ARC = 200  # with its layout, a reversed copy, and the copies made on the way
_BYTES_AN_ENTRY = 16  # the table, and that of the way back
_LONGEST_SWEEP = SECOND // 2
_FINEST = 16  # cells to a job of mean duration; up to 8 times as many while that is cheap
_CHEAP_SWEEP = SECOND // 1000
_JOINT_ARCS = 400_000


def affordable_paths(
    incumbent: Incumbent, types: JobTypes, diagram: Diagram, temperature: float = 0.0
) -> Paths:
    """Lays a diagram out on the finest grid of time that work and memory allow."""
    room = (incumbent.settings.memory - BYTES_AN_ARC * len(diagram.job_type)) / _BYTES_AN_ENTRY
    worthwhile = types.horizon / incumbent.jobs / _FINEST
    tick = 1 + int(worthwhile / 8)
    while True:
        paths = Paths(types, diagram, tick, temperature)
        work = _CHEAP_SWEEP + 4 * len(diagram.job_type) if tick < worthwhile else _LONGEST_SWEEP
        excess = max(paths.work / work, paths.entries / max(room, 1))
        if excess <= 1 or tick > types.horizon:
            return paths
        leap = tick * min(max(excess, 1.3), 1e6)
        tick = math.ceil(min(leap, worthwhile) if tick < worthwhile else leap)


@dataclass(frozen=True)
class Relaxation:
    """A diagram with the best multipliers that are known for it."""

    incumbent: Incumbent
    diagram: Diagram
    limit: int
    """Every schedule that waits no longer than this is in the diagram."""
    dual: Dual

    def paths(self, temperature: float = 0.0) -> Paths:
        return affordable_paths(self.incumbent, self.incumbent.types, self.diagram, temperature)

    def narrowed(self, limit: int) -> Work[Relaxation | None]:
        """Reduced-cost fixing: the relaxation without what only schedules above ``limit`` use.

        None means that this is everything, so no schedule is within the limit.
        """
        incumbent = self.incumbent
        paths = self.paths()
        limit = min(limit, self.limit)
        multipliers = regridded(incumbent.types, self.dual.multipliers, paths.tick)
        error = noise(incumbent.types, multipliers)
        bound = paths.sweep(multipliers)[0] - error
        incumbent.prove(bound, self.limit)
        yield paths.work
        diagram: Diagram | None = self.diagram
        if bound > limit:
            return None
        if incumbent.settings.uses("detours"):
            diagram = ReducedCostFixing(paths).within(limit - bound + error)
            yield 2 * paths.work + 20 * len(self.diagram.job_type) + 50_000
        return self._with(diagram, limit, self.dual._replace(bound=max(bound, self.dual.bound)))

    def optimised(self, paths: Paths, steps: Steps) -> Work[Relaxation]:
        """The relaxation after subgradient steps on its ``paths``."""
        if not self.incumbent.settings.uses("prices"):
            steps = steps._replace(number=0)
        dual = yield from optimise(paths, self.dual.multipliers, steps, self.incumbent, self.limit)
        return replace(self, dual=dual)

    def refined(self) -> Work[Relaxation | None]:
        """The relaxation with nodes that count each graph's most misused job type. It is this
        same one if there is no room, and None if no schedule is left."""
        incumbent = self.incumbent
        types = self.incumbent.types
        misuse = self.dual.misuse
        if not len(misuse) or not incumbent.settings.uses("splits"):
            return self
        graph = self.diagram.graph
        worst = np.lexsort((misuse / types.copies, graph))[np.bincount(graph).cumsum() - 1]
        worst = worst[misuse[worst] > misuse.max() / 4]
        clones = np.ones(self.diagram.graphs, dtype=np.int64)
        clones[graph[worst]] += types.copies[worst]
        arcs = int(clones @ np.diff(self.diagram.first_arc[self.diagram.first_node]))
        if not len(worst) or 2 * BYTES_AN_ARC * arcs > incumbent.settings.memory:
            return self
        diagram = split(types, self.diagram, worst)
        yield 60 * arcs + 100_000
        misuse = misuse.copy()
        misuse[worst] = 0
        return self._with(diagram, self.limit, self.dual._replace(misuse=misuse))

    def joint(self) -> Work[Relaxation | None]:
        """The relaxation with all its graphs joined into one. It is this same one if there is no
        room, as joining only some gains next to nothing, and None if no schedule is left."""
        incumbent = self.incumbent
        relaxation = self
        if not (self.diagram.exact and incumbent.settings.uses("joining")):
            return self
        most = min(_JOINT_ARCS, int(incumbent.settings.memory / BYTES_AN_ARC / 2))
        while relaxation.diagram.graphs > 1:
            last = relaxation.diagram.graphs == 2  # the last step adds by far the most arcs
            diagram = joined(incumbent.types, relaxation.diagram, most if last else most // 10)
            yield 100_000 + 100 * len((diagram or self.diagram).job_type)
            if diagram is relaxation.diagram:
                return self
            whole = self._with(diagram, relaxation.limit, relaxation.dual)
            if whole is None:
                return None
            fixed = yield from whole.narrowed(incumbent.cutoff)
            if fixed is None:
                return None
            relaxation = fixed
        return relaxation

    def _with(self, diagram: Diagram | None, limit: int, dual: Dual) -> Relaxation | None:
        if diagram is None:
            self.incumbent.prove(math.inf, limit)
            return None
        return Relaxation(self.incumbent, diagram, limit, dual)
