"""The model that ``build_model`` returns: it makes handles on demand, and it can be pickled."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.initializer import InitializerBase
from pyomo.core.expr import ProductExpression

from invmip._core.decimals import Exact, exact
from invmip._core.errors import InputError, choice_problems, raise_problems
from invmip._mip.shared.parts import Row
from invmip._mip.user.handles import Handles

HANDLES = "_handles"
"""The name of the block that holds the handles in use, with the rows that define them."""
_INDICES = {
    "stock": ("product", "time"),
    "done_by": ("job", "time"),
    "position": ("job",),
    "machine": ("job", "machine"),
    "total_stock": (),
    "changeover_cost": (),
}


class UserModel(pyo.ConcreteModel):  # type: ignore[misc]
    """A handle is only a fallback, so a user's own component may take its name."""

    def __getattr__(self, name: str) -> Any:
        if name not in _INDICES:
            return super().__getattr__(name)
        return _IndexedHandle(self, name) if _INDICES[name] else _expression(self, name, ())

    def __getstate__(self) -> Any:
        for component in self.component_objects():
            _wrap_rules(component)
            for anonymous_set in getattr(component, "_anonymous_sets", None) or ():
                _wrap_rules(anonymous_set)
        return super().__getstate__()


class _IndexedHandle:
    def __init__(self, model: UserModel, name: str) -> None:
        self._model = model
        self._name = name

    def __getitem__(self, index: object) -> Row:
        parts = index if isinstance(index, tuple) else (index,)
        kinds = _INDICES[self._name]
        if len(parts) != len(kinds):
            raise InputError(f"model.{self._name}: must be written {self!r}")
        return _expression(self._model, self._name, tuple(map(self._read, kinds, parts)))

    def __iter__(self) -> None:
        raise InputError(f"model.{self._name}: cannot be listed; write {self!r}")

    def __repr__(self) -> str:
        return f"model.{self._name}[{', '.join(_INDICES[self._name])}]"

    def _read(self, kind: str, value: Any) -> Exact:
        """A time as an exact number, or a name as its index."""
        scaled = self._model._origin.instance._data
        place = f"model.{self._name}: {kind}"
        if kind == "time":
            try:
                time = exact(value)
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None
            if time < 0:
                raise InputError(f"{place}: must be at least 0, not {value}")
            return time
        names = {"job": scaled.jobs, "product": scaled.products, "machine": scaled.plant.machines}
        if kind == "machine" and not names[kind]:
            raise InputError(f"{place}: the instance has no list of machines")
        raise_problems(choice_problems(place, value, names[kind]))
        return int(names[kind].index(value))


def _expression(model: UserModel, name: str, index: tuple[Exact, ...]) -> Row:
    """Even a constant one is an expression, so that it can stand in a constraint."""
    if (block := model.component(HANDLES)) is None:
        model.add_component(HANDLES, block := pyo.Block(concrete=True))
        origin = model._origin
        block.maker = Handles(model, block, origin.instance._data, origin.data, origin.formulation)
        block.made = pyo.Expression(pyo.Any)
    if (key := (name, *map(str, index), "")) not in block.made:
        block.made[key] = getattr(block.maker, name)(*index)
    return ProductExpression((1, block.made[key]))  # += would change a named expression in place


class _LocalRule:
    """A rule that pickle cannot take, such as a lambda. What it has built is pickled without it."""

    def __init__(self, function: Callable[..., Any] | None = None) -> None:
        self._function = function

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        if self._function is None:
            raise InputError(
                "model: a lambda or a local function was left behind when the model was pickled,"
                " so its component cannot get new entries; define the rule at a module's top level"
            )
        return self._function(*arguments, **keywords)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _LocalRule, ()

    def __deepcopy__(self, memo: object) -> "_LocalRule":
        return self


def _wrap_rules(owner: Any) -> None:
    """Pyomo keeps a component's rules in initializers, which may hold other initializers."""
    slots = [slot for kind in type(owner).__mro__ for slot in vars(kind).get("__slots__", ())]
    for name in [*slots, *getattr(owner, "__dict__", ())]:
        value = getattr(owner, name, None)
        if isinstance(value, InitializerBase):
            _wrap_rules(value)
        elif name == "_fcn" and not _can_be_pickled(value):
            owner._fcn = _LocalRule(value)


def _can_be_pickled(function: object) -> bool:
    with suppress(pickle.PicklingError, AttributeError, TypeError):
        return bool(pickle.dumps(function))
    return False
