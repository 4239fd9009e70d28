"""The same paths with time reversed, so that the beam can start at either end.

A job that completes at t completes at H − t + duration in the mirror. Its waiting there, with the
sign of its cost turned, differs from the real one by cost·(H − duration), whatever t is.
"""

import numpy as np

from invmip._core.arrays import exact_dot
from invmip._search.catalog import Kinds
from invmip._search.diagram import Diagram
from invmip._search.prices import Prices


def mirrored(kinds: Kinds, diagram: Diagram, prices: Prices) -> tuple[Kinds, Diagram, Prices, int]:
    """Also returns what to add to a waiting in the mirror to get the real one."""
    first, lead = diagram.first_node, kinds.horizon - kinds.duration
    opposite = np.repeat(first[:-1] + first[1:] - 1, np.diff(first)) - np.arange(first[-1])
    arc = np.argsort(opposite[diagram.tail], kind="stable")
    head, kind = opposite[diagram.tail[arc]], diagram.kind[arc]
    turn = kinds.horizon + kinds.duration[kind]
    image = Diagram(
        first_node=first,
        first_arc=np.append(0, np.cumsum(np.bincount(head, minlength=first[-1]))),
        tail=opposite[diagram.head[arc]],
        head=head,
        kind=kind,
        earliest=turn - diagram.latest[arc],
        latest=turn - diagram.earliest[arc],
        exact=diagram.exact,
    )
    knots = np.arange(len(prices.rent))
    rent = np.interp(kinds.horizon / prices.tick - knots, knots, prices.rent)
    reward = prices.reward - kinds.cost * lead.astype(float)
    shift = exact_dot(np.repeat(kinds.cost, kinds.copies), np.repeat(lead, kinds.copies))
    return (
        kinds._replace(cost=-kinds.cost),
        image,
        Prices(prices.tick, reward, rent[0] - rent),
        shift,
    )
