"""Instances that differ from another only in what they allow, so that schedules fit both."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from invmip._core.forms.scaled import Scaled
from invmip._core.instance import Instance


def with_data(instance: Instance, data: Scaled) -> Instance:
    other = copy(instance)
    other._data = data
    for name, member in vars(Instance).items():
        if isinstance(member, cached_property):
            vars(other).pop(name, None)
    return other


def narrowed(instance: Instance, rule: str, **columns: Any) -> Instance:
    """With other arrays for the plant, which bring in a rule. It is only for solving."""
    plant = instance._data.plant
    if all(np.array_equal(getattr(plant, name), columns[name]) for name in columns):
        return instance
    plant = replace(plant, features=tuple(dict.fromkeys([*plant.features, rule])), **columns)
    return with_data(instance, replace(instance._data, plant=plant))


def tied(instance: Instance, machines: Mapping[int, int]) -> Instance:
    """Each of these jobs can run on its machine only."""
    duration = instance._data.plant.duration
    jobs = list(machines)
    own = list(machines.values())
    narrower = duration.copy()
    narrower[jobs] = 0
    narrower[jobs, own] = duration[jobs, own]
    return narrowed(instance, "routes", duration=narrower)
