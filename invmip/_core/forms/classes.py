"""The paper's four problem classes and what is known about their complexity."""

from dataclasses import dataclass, replace

import numpy as np

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective
from invmip._core.plant.rules import knows, unknown_rules

# By name: whether durations are equal, and whether each product has one lot size.
CLASSES = {
    "uniform": (True, True),
    "equal-lots": (False, True),
    "equal-durations": (True, False),
    "general": (False, False),
}

POLYNOMIAL_RULES = knows("idle machines late")
"""The rules that some polynomial algorithm here takes."""

_HARD = "strongly NP-hard"
_OPEN = "no polynomial algorithm known"
_SYMBOLS = {"changeovers": "s_pq", "breaks": "breaks", "shifts": "shifts", "earliest_start": "r_j"}
_SYMBOLS |= {rule: rule for rule in ("tools", "setters", "min_run", "hold_time", "safety_time")}
_SYMBOLS |= {"may_pause": "no-pause"}


@dataclass(frozen=True)
class ProblemClass:
    """An instance's class, taken after return times are added to durations."""

    name: str
    """``uniform``, ``equal-lots``, ``equal-durations`` or ``general``."""
    capped: bool = False
    """Whether a ``max_stock`` limits the schedules, which the paper does not consider."""
    features: tuple[str, ...] = ()
    """The ways in which the machines differ from the paper's, such as ``idle``."""
    machines: int = 1
    """The number of machines."""
    aligned: bool = False
    """Whether machines may idle, durations are equal, and demands lie whole durations apart."""

    def notation(self, objective: str = "total") -> str:
        """The class in the paper's three-field notation."""
        equal_durations, equal_lots = CLASSES[self.name]
        traits = [] if "idle" in self.features else ["no-wait"]
        traits += [_SYMBOLS[feature] for feature in self.features if feature in _SYMBOLS]
        if equal_durations:
            traits.append("p_j = p")
        traits.append("c_p" if equal_lots else "c_j")
        machines = "1"
        if "machines" in self.features:
            machines = "R" if "routes" in self.features else "P"
        return f"[{machines}|{'; '.join(traits)}|{Objective.named(objective).symbol}]"

    def complexity(self, objective: str = "total") -> str:
        """The time of the best known algorithm, or ``strongly NP-hard``."""
        goal = Objective.named(objective)
        if uncovered := self._uncovered:
            plain = replace(self, features=tuple(set(self.features) - set(uncovered)))
            hard = "changeovers" in uncovered or plain.complexity(goal) == _HARD
            return _HARD if hard else _OPEN
        if goal.allows_shortage:
            return self._late_complexity(goal)
        if self.name == "uniform" and self.features:
            return self._uniform_plant_complexity(goal)
        if self.name == "uniform":
            if goal is Objective.FEASIBILITY:
                return "O(n)"
            # The second stage of max-then-total has caps too.
            assignment = Objective.TOTAL in goal.stages and (self.capped or len(goal.stages) > 1)
            return "O(n³)" if assignment else "O(n log n)"
        # Keeping within a cap is the decision version of max, which §4.3 and §5.3 prove hard.
        easy = goal is Objective.FEASIBILITY and self.name != "general" and not self.capped
        packing = self.name == "equal-lots" and self.machines > 1
        return "O(n log n)" if easy and not packing else _HARD

    @property
    def _uncovered(self) -> list[str]:
        """The features that no polynomial algorithm here takes."""
        return unknown_rules(POLYNOMIAL_RULES, self.features, False)

    def _late_complexity(self, goal: Objective) -> str:
        if self.name == "uniform":
            easy = goal is Objective.LATE and not (self.capped and self.features)
            return "O(n³)" if easy else _OPEN
        easy = goal is Objective.LATE and self.name == "equal-durations" and not self.capped
        return "O(n³)" if easy else _HARD

    def _uniform_plant_complexity(self, goal: Objective) -> str:
        idle = "idle" in self.features
        windows = "O(n³ log n)" if idle else "O(n⁴)"
        if goal is Objective.FEASIBILITY:
            return windows if self.capped else "O(n log n)"
        if goal is Objective.MAX:
            return windows
        if not idle:
            return "O(n⁴)" if self.machines == 2 else _OPEN
        if self.capped or goal is Objective.MAX_THEN_TOTAL:
            return windows if self.aligned else _OPEN
        return "O(n log n)" if self.aligned else "polynomial, by a linear program"

    def is_polynomial(self, objective: str = "total") -> bool:
        return self.complexity(objective) not in (_HARD, _OPEN)

    def __str__(self) -> str:
        return self.name


def classify(problem: SequenceProblem | PlantProblem) -> ProblemClass:
    traits = (problem.equal_durations, problem.equal_lots)
    name = next(name for name, own in CLASSES.items() if own == traits)
    if isinstance(problem, SequenceProblem):
        return ProblemClass(name, problem.capped)
    plant = problem.plant
    aligned = plant.idle and problem.equal_durations and _is_aligned(problem)
    return ProblemClass(name, problem.capped, plant.features, plant.machine_count, aligned)


def _is_aligned(problem: PlantProblem) -> bool:
    """Whether the demands' times, each plus its product's return time, agree modulo the length."""
    if not problem.jobs:
        return True
    length = problem.plant.duration[0].max() + problem.return_time[problem.product[0]]
    steps = (problem.step_time > 0) & (problem.supply[problem.step_product] > 0)
    ends = problem.step_time[steps] + problem.return_time[problem.step_product[steps]]
    return len(np.unique(ends % length)) <= 1
