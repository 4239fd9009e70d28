"""Time reversal, so that the beam, which starts at the end, can also start at the front.

A job that completes at t completes at H − t + duration in reversed time. Its waiting there, with
the sign of its cost turned, differs from the real one by cost·(H − duration), whatever t is.
"""

import numpy as np

from invmip._core.arrays import exact_dot
from invmip._search.sequence.lagrangian.diagram import Diagram
from invmip._search.sequence.lagrangian.multipliers import Multipliers, order_at
from invmip._search.sequence.model.presolve import JobTypes


def time_reversed(
    types: JobTypes, diagram: Diagram, multipliers: Multipliers
) -> tuple[JobTypes, Diagram, Multipliers, int]:
    """The same three in reversed time, and what to add to a waiting there to get the real one."""
    first = diagram.first_node
    lead = types.horizon - types.duration
    opposite = np.repeat(first[:-1] + first[1:] - 1, np.diff(first)) - np.arange(first[-1])
    arc = np.argsort(opposite[diagram.tail], kind="stable")
    head = opposite[diagram.tail[arc]]
    job_type = diagram.job_type[arc]
    turn = types.horizon + types.duration[job_type]
    image = diagram._replace(
        first_arc=np.append(0, np.cumsum(np.bincount(head, minlength=first[-1]))),
        tail=opposite[diagram.head[arc]],
        head=head,
        job_type=job_type,
        earliest=turn - diagram.latest[arc],
        latest=turn - diagram.earliest[arc],
    )
    knots = np.arange(len(multipliers.capacity))
    capacity = np.interp(types.horizon / multipliers.tick - knots, knots, multipliers.capacity)
    assignment = multipliers.assignment - types.cost * lead.astype(float)
    shift = exact_dot(np.repeat(types.cost, types.copies), np.repeat(lead, types.copies))
    tick = multipliers.tick
    order = -order_at(multipliers, types.horizon - knots * float(tick) - tick // 2)
    image_multipliers = Multipliers(tick, assignment, capacity[0] - capacity, order)
    turned = types._replace(cost=-types.cost, precedences=types.precedences[:, ::-1].copy())
    return turned, image, image_multipliers, shift
