"""Joining: makes one graph of two, so that their jobs cannot overlap.

A node of the joint graph is a pair of nodes. An arc moves on in one graph while the other waits at
a node, so its job must fit between the first arrival there and the last departure. Every schedule
that is a path in both graphs does that, so none is lost.
"""

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.sequence.lagrangian.diagram import Diagram, compacted
from invmip._search.sequence.model.presolve import JobTypes

_PAIRS_AN_ARC = 25  # pairs of an arc and a node that are compared, for each arc that has room


def joined(types: JobTypes, diagram: Diagram, most: int) -> Diagram | None:
    """The diagram with its two smallest graphs joined. It is this same one if that takes more than
    ``most`` arcs, and None if no path is left."""
    first = diagram.first_node
    sizes = np.diff(diagram.first_node)
    one, other, *rest = np.argsort(sizes, kind="stable").tolist()
    first_arc = diagram.first_arc[first]
    duration = types.duration[diagram.job_type]
    if np.diff(first_arc)[[one, other]] @ sizes[[other, one]] > _PAIRS_AN_ARC * most:
        return diagram
    arrive, leave = _stays(types, diagram)
    first_node = np.cumsum([0, *sizes[rest], sizes[one] * sizes[other]])
    parts: list[tuple[Ints, ...]] = []
    for graph, start in zip(rest, first_node, strict=False):
        arc = np.arange(*first_arc[graph : graph + 2])
        shift = start - first[graph]
        window = diagram.earliest[arc], diagram.latest[arc]
        parts.append((arc, diagram.tail[arc] + shift, diagram.head[arc] + shift, *window))
    stride = {one: sizes[other], other: 1}
    for moving, waiting in (one, other), (other, one):
        arc = np.arange(*first_arc[moving : moving + 2])
        node = np.arange(*first[waiting : waiting + 2])
        fits = (diagram.latest - duration)[arc, None] >= arrive[node]
        fits &= diagram.earliest[arc, None] <= leave[node]
        if sum(len(part[0]) for part in parts) + np.count_nonzero(fits) > most:
            return diagram
        row, column = np.nonzero(fits)
        arc = arc[row]
        node = node[column]
        base = first_node[-2] + column * stride[waiting] - first[moving] * stride[moving]
        ends = (base + end[arc] * stride[moving] for end in (diagram.tail, diagram.head))
        earliest = np.maximum(diagram.earliest[arc], arrive[node] + duration[arc])
        parts.append((arc, *ends, earliest, np.minimum(diagram.latest[arc], leave[node])))
    columns: Ints = np.concatenate(parts, axis=1)
    arc, tail, head, earliest, latest = columns[:, np.argsort(columns[2], kind="stable")]
    number = np.full(diagram.graphs, len(rest))
    number[rest] = np.arange(len(rest))
    job_type = diagram.job_type[arc]
    graph = number[diagram.graph]
    return compacted(
        Diagram(first_node, first_node, tail, head, job_type, earliest, latest, True, graph)
    )


def _stays(types: JobTypes, diagram: Diagram) -> tuple[Ints, Ints]:
    """By node, the first moment at which it is reached, and the last at which it is left."""
    first = diagram.first_node
    arrive, leave = np.full(first[-1], types.horizon), np.zeros(first[-1], dtype=np.int64)
    np.minimum.at(arrive, diagram.head, diagram.earliest)
    np.maximum.at(leave, diagram.tail, diagram.latest - types.duration[diagram.job_type])
    arrive[first[:-1]] = 0
    leave[first[1:] - 1] = types.horizon
    return arrive, leave
