"""The table of formulations: for each name and normal form, its data, its size and its model.

Nothing here imports Pyomo, so a model can be refused without waiting for that.
"""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

from invmip._core.forms.choice import NormalForm
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.sequencing import SequenceProblem
from invmip._mip.plant.data import PlantData
from invmip._mip.plant.size import plant_size
from invmip._mip.sequence.size import sequence_size
from invmip._mip.shared.data import Data


class Family(NamedTuple):
    """The formulations of one normal form."""

    package: str
    """Has a module for each, with ``formulate(data, variant)`` and ``layout(model, data)``."""
    data: Callable[..., Data | PlantData]
    size: Callable[[Any, str, str, bool, bool], int]

    def module(self, formulation: str) -> ModuleType:
        return import_module(f"{self.package}.{formulation.replace('-', '_')}")


_FAMILIES = {
    SequenceProblem: Family("invmip._mip.sequence", Data, sequence_size),
    PlantProblem: Family("invmip._mip.plant", PlantData, plant_size),
}


def family_of(problem: NormalForm) -> Family:
    return _FAMILIES[type(problem)]
