"""The random moves of simulated annealing.

A *segment* is a few jobs that follow each other on one machine: one job, part of a *campaign* of
one product, or a few whole campaigns. A move puts a segment somewhere else, or lets two trade
places. It rearranges one stretch of the list.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.model.data import DURATION, PRODUCT, Shop
from invmip._search.runtime.jit import helper

TYPE, MACHINE = range(2)  # the first columns of a list
LONGEST_SEGMENT = 48
_HEAD, _TAIL, _WHOLE = 1, 2, 3  # styles of segment; each further one adds a campaign
_REACH = 20  # the most campaigns that a move to a nearby place passes
_GAP = 8  # positions for each machine, within which its next job is looked for
_SCAN = 400  # the most positions searched for a job of the same product


class Move(NamedTuple):
    """Arrays by position in the list, which ``propose`` fills for one stretch."""

    source: Ints  # the position that the job comes from
    machine: Ints
    segments: Ints  # the positions of the two segments
    rng: Ints


@helper
def draw(rng: Ints, count: int) -> int:
    """A random number below ``count``, from a linear congruential generator."""
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return (rng[0] >> 32 & 0x7FFFFFFF) * count >> 31


@helper
def _next_on(jobs: Ints, machine: int, position: int, direction: int, limit: int) -> int:
    """The position of a machine's next job in a direction, or −1 if none is near."""
    other = position + direction
    while 0 <= other < len(jobs) and abs(other - position) < limit:
        if jobs[np.uint64(other), MACHINE] == machine:
            return other
        other += direction
    return -1


@helper
def _product(shop: Shop, jobs: Ints, position: int) -> int:
    return shop.types[np.uint64(jobs[np.uint64(position), TYPE]), PRODUCT]


@helper
def _campaign_end(shop: Shop, jobs: Ints, position: int, direction: int) -> int:
    """The position of the last job in a direction of the campaign at a position."""
    product, machine = _product(shop, jobs, position), jobs[position, MACHINE]
    for _ in range(LONGEST_SEGMENT):
        other = _next_on(jobs, machine, position, direction, _GAP * len(shop.machines))
        if other < 0 or _product(shop, jobs, other) != product:
            break
        position = other
    return position


@helper
def _segment(shop: Shop, jobs: Ints, position: int, found: Ints, style: int) -> int:
    """Fills ``found`` with the rising positions of a segment there. Gives their count.

    By ``style`` it is one job, the head or the tail of its campaign, or one or more campaigns.
    """
    first = last = position
    machine, limit = jobs[position, MACHINE], _GAP * len(shop.machines)
    if style >= _HEAD and style != _TAIL:
        first = _campaign_end(shop, jobs, position, -1)
    for campaign in range(style - _TAIL + (style == _TAIL)):
        following = _next_on(jobs, machine, last, 1, limit) if campaign else last
        if following >= 0:
            last = _campaign_end(shop, jobs, following, 1)
    found[0], count = first, 1
    while found[count - 1] < last and count < LONGEST_SEGMENT:
        found[count], count = _next_on(jobs, machine, found[count - 1], 1, limit), count + 1
    return count


@helper
def _style(shop: Shop, rng: Ints) -> int:
    """Without changeovers a campaign means little, so most segments are single jobs."""
    share = draw(rng, 20) if shop.end > 1 or not draw(rng, 4) else 0
    return 0 if share < 6 else _HEAD + share % 2 if share < 10 else _WHOLE + max(0, share - 16)


@helper
def _same_product(
    shop: Shop, jobs: Ints, position: int, direction: int, skips: int, by_campaign: bool
) -> int:
    """The position of a job of the same product, past some jobs or campaigns of it; or −1."""
    product, other = _product(shop, jobs, position), position
    for _ in range(skips + 1):
        other = (_campaign_end(shop, jobs, other, direction) if by_campaign else other) + direction
        while 0 <= other < len(jobs) and _product(shop, jobs, other) != product:
            other += direction
        if not 0 <= other < len(jobs) or abs(other - position) >= _SCAN:
            return -1
    return other


@helper
def _nearby(shop: Shop, jobs: Ints, machine: int, position: int, direction: int, rng: Ints) -> int:
    """A job of a machine a few campaigns away, mostly the last of its campaign; or −1."""
    campaigns, limit = 1 + draw(rng, 1 + draw(rng, 1 + draw(rng, _REACH))), _SCAN
    for passed in range(campaigns):
        start = _next_on(jobs, machine, position, direction, limit)
        if start < 0:
            return position if passed else -1
        position = _campaign_end(shop, jobs, start, direction)
    if draw(rng, 5):
        return position
    inside = start + direction * draw(rng, abs(position - start) + 1)
    return _next_on(jobs, machine, inside - direction, direction, limit)


@helper
def propose(shop: Shop, jobs: Ints, move: Move) -> tuple[int, int]:
    """Draws a move, and gives the first and the last position of its stretch; or (0, −1)."""
    rng, machines, one, other = move.rng, len(shop.machines), move.segments[0], move.segments[1]
    # Unlike jobs of one product often trade places, since their order sets all their deadlines.
    reorders = draw(rng, 3 * len(jobs)) < len(shop.types) - len(shop.products)
    size = _segment(shop, jobs, draw(rng, len(jobs)), one, 0 if reorders else _style(shop, rng))
    direction, style = 2 * draw(rng, 2) - 1, 2 if reorders else draw(rng, 10)
    edge, machine = one[size - 1] if direction > 0 else one[0], jobs[one[0], MACHINE]
    receiver, swapped = machine, 0
    if style < 3:
        skips = draw(rng, 1 + draw(rng, 8 if reorders else 4))
        target = _same_product(shop, jobs, edge, direction, skips, not reorders)
        receiver = jobs[target, MACHINE]
    else:
        if draw(rng, 2):  # another machine that can run the first job
            for _ in range(machines):
                receiver = draw(rng, machines)
                if shop.runs[jobs[edge, TYPE], receiver, DURATION]:
                    break
        target = _nearby(shop, jobs, receiver, edge, direction, rng)
    is_swap = style == 2 or style >= 7
    if target < 0:  # a machine without a job nearby can still take the segment
        target, is_swap = edge + direction, False
        if style < 3 or receiver == machine or not 0 <= target < len(jobs):
            return 0, -1
    if is_swap:
        swapped = _segment(shop, jobs, target, other, 0 if reorders else _style(shop, rng))
        if receiver == machine and other[0] <= one[size - 1] and one[0] <= other[swapped - 1]:
            return 0, -1
        target = other[0]
    for index in range(size + swapped):
        position, to = (one[index], receiver) if index < size else (other[index - size], machine)
        if not shop.runs[jobs[position, TYPE], to, DURATION]:
            return 0, -1

    first = min(one[0], target)
    last = max(one[size - 1], other[swapped - 1] if swapped else target)
    behind = draw(rng, 2) if style < 2 else direction > 0  # which side of the target's job
    at, passed, passed_other = first, 0, 0
    for position in range(first, last + 1):
        stays = True
        if passed < size and position == one[passed]:
            for index in range(swapped * (not passed)):
                move.source[at], move.machine[at], at = other[index], machine, at + 1
            stays, passed = False, passed + 1
        elif passed_other < swapped and position == other[passed_other]:
            stays, passed_other = False, passed_other + 1
        if stays and (behind or position != target):
            move.source[at], move.machine[at], at = position, jobs[position, MACHINE], at + 1
        for index in range(size * (position == target)):
            move.source[at], move.machine[at], at = one[index], receiver, at + 1
        if stays and not behind and position == target:
            move.source[at], move.machine[at], at = position, jobs[position, MACHINE], at + 1
    return first, last
