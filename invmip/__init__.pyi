# The public names. lazy_loader reads this list, and imports each name on first use.
from . import experiments as experiments
from . import polynomial as polynomial
from ._advice.explanation import Explanation as Explanation
from ._advice.explanation import explain as explain
from ._advice.later import LaterStart as LaterStart
from ._advice.later import later_start as later_start
from ._core.check.evaluation import Evaluation as Evaluation
from ._core.check.evaluation import Violation as Violation
from ._core.check.evaluation import evaluate as evaluate
from ._core.errors import InputError as InputError
from ._core.forms.classes import ProblemClass as ProblemClass
from ._core.instance import Instance as Instance
from ._core.run.outcome import Progress as Progress
from ._core.run.outcome import Status as Status
from ._io.inspection import Inspection as Inspection
from ._io.inspection import inspect as inspect
from ._io.instances import example as example
from ._io.instances import read as read
from ._io.instances import write as write
from ._models import build_model as build_model
from ._models import export_model as export_model
from ._models import lp_bound as lp_bound
from ._models import model_size as model_size
from ._models import solve_model as solve_model
from ._result import Result as Result
from ._solve import solve as solve
from .experiments._generator import generate as generate
from .experiments._validation import validate as validate

__version__: str
