"""What the tasks of one search share."""

from invmip._core.run.run import SequenceRun
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.lagrangian.fluid import Fluid
from invmip._search.sequence.lagrangian.multipliers import Multipliers
from invmip._search.sequence.lagrangian.relaxation import Relaxation
from invmip._search.sequence.model.incumbent import Incumbent

_WIDE_GAP = 0.09
_NARROW_GAP = 0.03


class SearchState(Incumbent):
    """The incumbent, with the best multipliers and the tightest relaxation so far."""

    def __init__(
        self, run: SequenceRun, settings: Settings, multipliers: Multipliers | None = None
    ) -> None:
        super().__init__(run, settings)
        self.multipliers = multipliers
        self.fluid: Fluid | None = None
        """The fluid model's solution, once it is known. A short schedule gets none."""
        self.level = 0.0
        """The level of effort of the last dive through the whole schedule."""
        self.relaxation: Relaxation | None = None
        self.root_solved = False
        """Whether ``relaxation`` is final. It stays None where there is no room for one."""
        self.leader: object = None
        """The task that raised the bound last."""
        self.polished = self.upper_bound + 1
        """The cutoff when local search last came to an end."""

    @property
    def far_from_proof(self) -> bool:
        """Whether the gap is so wide that better schedules close more of it than bounds do."""
        value = self.run.value
        return self.root_solved and value is not None and value - self.run.bound > _WIDE_GAP * value

    @property
    def close_to_proof(self) -> bool:
        """Whether the gap is so narrow that the bounds steer a beam well."""
        value = self.run.value
        return value is not None and value - self.run.bound < _NARROW_GAP * value

    def first_width(self, usual: int) -> int:
        """The width of a first beam: less than ``usual`` where there are many layers."""
        return max(16, usual * 100 // max(100, self.jobs)) if self.settings.uses("width") else 1
