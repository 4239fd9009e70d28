"""The polynomial algorithms of Boysen, Bock and Fliedner (2011), each callable alone.

Each function takes an Instance and answers in its names and units. A sequence is a list of job
names; None in its place means that the instance is proven infeasible. On an instance of a class
that it does not cover, a function raises InputError.
"""

from invmip.polynomial._api import (
    due_dates,
    largest_first_sequence,
    max_by_binary_search,
    max_lower_bound,
    max_upper_bound,
    release_dates,
    shortest_first_sequence,
    total_by_assignment,
    total_by_backward_rule,
    unit_time_sequence,
)

__all__ = [
    "due_dates",
    "largest_first_sequence",
    "max_by_binary_search",
    "max_lower_bound",
    "max_upper_bound",
    "release_dates",
    "shortest_first_sequence",
    "total_by_assignment",
    "total_by_backward_rule",
    "unit_time_sequence",
]
