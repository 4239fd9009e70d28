"""The one place that chooses an instance's normal form."""

import numpy as np

from invmip._core.forms.plant_problem import PlantProblem, plant_problem
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem, normal_form
from invmip._core.plant.plant import NONE

NormalForm = SequenceProblem | PlantProblem


def choose_form(data: Scaled, allows_shortage: bool, prefix: Schedule | None = None) -> NormalForm:
    """The paper's own form where it fits, since its methods are the fastest."""
    problem: NormalForm
    if data.plant.features or allows_shortage or _has_own_starts(data, prefix):
        problem = plant_problem(data, allows_shortage)
    else:
        problem = normal_form(data)
    return problem if prefix is None else problem.with_prefix(prefix)


def _has_own_starts(data: Scaled, prefix: Schedule | None) -> bool:
    """Whether some fixed job does not start back to back, which the paper's form cannot say."""
    if prefix is None or prefix.start is None:
        return False
    lengths = data.duration[prefix.order] + data.return_time[data.job_product[prefix.order]]
    back_to_back = np.cumsum(lengths) - lengths
    return bool(((prefix.start != NONE) & (prefix.start != back_to_back)).any())
