"""Runs beams on a relaxation, from either end of the schedule, and reports their findings."""

import math

from invmip._search.runtime.scheduler import Work
from invmip._search.sequence.dp.beam import Beam, Guide
from invmip._search.sequence.dp.time_reversal import time_reversed
from invmip._search.sequence.lagrangian.multipliers import regridded
from invmip._search.sequence.lagrangian.paths import Paths
from invmip._search.sequence.lagrangian.relaxation import BYTES_AN_ARC, Relaxation
from invmip._search.sequence.model.precedences import kept_pairs


class DirectedBeam:
    """A relaxation swept towards one end, for beams of up to ``widest`` states from that end."""

    def __init__(self, relaxation: Relaxation, from_front: bool, temperature: float = 0.0) -> None:
        self.relaxation = relaxation
        incumbent = relaxation.incumbent
        self.from_front = from_front and incumbent.settings.uses("mirror")
        paths = relaxation.paths(temperature)
        multipliers = regridded(incumbent.types, relaxation.dual.multipliers, paths.tick)
        self.shift = 0
        if self.from_front:
            types, diagram, multipliers, self.shift = time_reversed(
                incumbent.types, paths.diagram, multipliers
            )
            paths = Paths(types, diagram, paths.tick, temperature)
        self.root = paths.sweep(multipliers)[0]
        """The bound before any job is placed. Add ``shift`` to get a real waiting."""
        merges = incumbent.settings.uses("merging")
        self.beam = Beam(paths, multipliers, self.from_front, incumbent.run.counts, merges)
        self.beam.keep_order(kept_pairs(incumbent.types, incumbent.settings, self.from_front))
        self.work = paths.work + 20 * len(paths.diagram.job_type) + 100_000
        """The work that it took to get ready."""
        self.bytes = BYTES_AN_ARC * len(paths.diagram.job_type) // 2 + 8 * paths.entries
        self.widest = max(
            1, int((incumbent.settings.memory - self.bytes) // self.beam.bytes_a_width)
        )

    def search(
        self, width: int, guide: Guide | None = None, for_bound: bool = False, leeway: float = 0.0
    ) -> Work[bool]:
        """Runs a beam, reports what it finds and proves, and returns whether it dropped nothing.

        With ``leeway`` it also finds schedules that wait up to this much more than the relaxation's
        limit, if the diagram still holds them.
        """
        incumbent = self.relaxation.incumbent
        noise = self.beam.noise
        limit = min(self.relaxation.limit, incumbent.cutoff)
        dropped = math.inf
        if self.root < math.inf:
            width = max(1, min(width, self.widest))
            cutoff = limit - self.shift + noise + leeway
            sequence, dropped = yield from self.beam.search(width, cutoff, guide, for_bound)
            if sequence is not None:
                incumbent.offer(sequence[::-1] if self.from_front else sequence)
        if guide is None or dropped == math.inf:
            incumbent.prove(dropped + self.shift - noise, limit)
        return dropped == math.inf
