"""The one grouping of identical jobs.

Jobs that agree in all of their normal form's ``job_traits`` can trade places in any schedule. So a
method that treats them as copies of one *job type* loses no optimum.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.forms.problem import Problem


class Grouping(NamedTuple):
    """Job types are sorted by their traits, of which the product is the first."""

    type_of: Ints  # by job
    job: Ints  # by job type: its first job
    copies: Ints

    def members(self) -> list[list[int]]:
        """The jobs of each job type."""
        jobs: list[list[int]] = [[] for _ in self.job]
        for job, job_type in enumerate(self.type_of.tolist()):
            jobs[job_type].append(job)
        return jobs


def job_types(problem: Problem, merge: bool = True) -> Grouping:
    """Without ``merge``, each job is a type of its own."""
    traits = problem.job_traits
    by_type = np.lexsort(traits[::-1])
    is_first = np.ones(problem.jobs, dtype=bool)
    if merge:
        is_first[1:] = False
        for trait in traits:
            ordered = trait[by_type]
            is_first[1:] |= ordered[1:] != ordered[:-1]
    type_of = np.empty(problem.jobs, dtype=np.int64)
    type_of[by_type] = np.cumsum(is_first) - 1
    return Grouping(type_of, by_type[is_first], np.bincount(type_of))
