"""The precedences that the exact searches keep: the given ones, and those of two dominance rules.

Each rule swaps two jobs of one product at no loss. Every such swap moves the schedule towards one
fixed order of the job types, so some best schedule keeps all of a rule's precedences at once.
"""

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.model.presolve import JobTypes

_MOST_TYPES = 1000


def kept_pairs(types: JobTypes, settings: Settings, from_front: bool) -> Ints:
    """Rows (a, b) of job types, where a search from this end places every b before any a."""
    pairs = types.precedences
    if len(types.windows) and settings.uses("identical"):
        pairs = np.concatenate([pairs, among_twins(types)])
    elif settings.uses("precedences") and (precedes := precedences(types)) is not None:
        pairs = np.argwhere(precedes)
    return pairs[:, ::-1] if from_front else pairs


def among_twins(types: JobTypes) -> Ints:
    """Precedences between restricted jobs and their *twins*: identical jobs without restrictions.

    A job that nothing keeps from being early may come before its twins, and one that nothing keeps
    from being late may come after them. Trading places changes no stock.
    """
    early, late = types.windows[:, 0] <= types.duration, types.windows[:, 1] >= types.horizon
    early[types.precedences[:, 1]] = late[types.precedences[:, 0]] = False
    keys = np.column_stack([types.product, types.duration, types.quantity])
    group = np.append(0, np.cumsum(np.diff(keys, axis=0).any(axis=1)))
    free = np.full(len(group), -1)
    free[group[early & late]] = np.flatnonzero(early & late)
    own = np.flatnonzero((early != late) & (free[group] >= 0))
    pairs = np.column_stack([own, free[group[own]]])
    return np.where(early[own, None], pairs, pairs[:, ::-1])


def precedences(types: JobTypes) -> NDArray[np.bool_] | None:
    """By pair of job types, whether the first may precede the second; None where the rule is not
    valid, or the table too large.

    Where only feasibility counts and no stock is capped, a job that takes no longer than another of
    its product, and makes no less, may come first. If it does not, swap the two: the jobs between
    them complete no later, and no job has less supply before it. That could break a time window or
    a given precedence, so a problem with either does without the rule.
    """
    first = types.first_step[:-1]
    uncapped = ((types.opens[first] == 0) & (types.allowed[first] >= types.supply)).all()
    if types.cost.any() or len(types.windows) or not uncapped or len(types.cost) > _MOST_TYPES:
        return None
    no_worse = types.product[:, None] == types.product
    no_worse &= types.duration[:, None] <= types.duration
    no_worse &= types.quantity[:, None] >= types.quantity
    return np.asarray(no_worse & ~no_worse.T)
