"""The instances for which an algorithm is claimed, and a supply of them."""

import json
import random
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from invmip._core.errors import InputError, shown
from invmip._core.instance import Instance
from invmip.experiments._cases import Case, draw

Predicate = Callable[[Instance], bool]

_MOST_DRAWS = 50  # for one instance on which the predicate holds


@dataclass
class Scope:
    problem_class: str
    extras: frozenset[str]
    machines: int
    features: Collection[str]
    where: Predicate | None
    rejected: int = 0
    """How many instances of the supply the predicate has turned down so far."""

    def drawn(self, count: int, jobs: int, seed: int) -> Iterator[tuple[Instance, Case]]:
        """Up to ``count``. A size that is hard to find is not made up for by an easier one."""
        rng = random.Random(seed)
        for number in range(count):
            # Sizes rise through the first half, since a small failure shrinks best.
            size = min(jobs, 1 + 2 * (number + 1) * jobs // count)
            for _ in range(_MOST_DRAWS):
                case = draw(
                    self.problem_class, size, self.extras, rng, self.machines, self.features
                )
                instance = case.instance()
                if self._admits(instance):
                    yield instance, case
                    break

    def given(self, instances: Iterable[object]) -> Iterator[tuple[Instance, Case]]:
        number = 0
        for number, instance in enumerate(instances, start=1):
            if not isinstance(instance, Instance):
                raise InputError(
                    f"instances, item {number}: must be an Instance, not {shown(instance)};"
                    " use invmip.read or Instance.from_dict"
                )
            if self._admits(instance):
                yield instance, Case.of(instance)
        if not number:
            raise InputError("instances: is empty")

    def _admits(self, instance: Instance) -> bool:
        if self.where is None:
            return True
        try:
            holds = self.where(instance)
        except Exception as error:
            cause = f"raises {type(error).__name__}: {error}"
            raise InputError(f"where: {cause}, on {json.dumps(instance.to_dict())}") from error
        if not isinstance(holds, bool | np.bool_):
            raise InputError(f"where: must return True or False, not {shown(holds)}")
        if not holds:
            self.rejected += 1
        return bool(holds)

    def around(self, failing: Case) -> Callable[[Case], bool]:
        """Whether a case may stand in for the failing one."""
        extras = self.extras | failing.extras()

        def fits(case: Case) -> bool:
            if not case.fits(self.problem_class, extras):
                return False
            if self.where is None:
                return True
            try:
                holds = self.where(case.instance())
            except Exception:  # it need not expect a case as bare as this one
                return False
            return isinstance(holds, bool | np.bool_) and bool(holds)

        return fits
