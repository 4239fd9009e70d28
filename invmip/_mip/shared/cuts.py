"""Rounding and cover cuts for stock rows, which are knapsacks that only whole jobs may fill."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping

_MOST_BITS = 1 << 18
_MOST_COVERS = 3

Lots = Mapping[int, tuple[int, int]]
"""The quantity and the count of each kind."""


class Sums:
    """The supplies that whole jobs can add up to, from (quantity, count) pairs.

    Where there are too many to list, every multiple of the common divisor counts as one. That is
    a superset, so rounding to it stays valid.
    """

    def __init__(self, lots: Iterable[tuple[int, int]]) -> None:
        lots = list(lots)
        self._unit = math.gcd(*(quantity for quantity, _ in lots)) or 1
        self._total = sum(quantity * count for quantity, count in lots)
        self._sums: list[int] | None = None
        if self._total // self._unit <= _MOST_BITS:
            bits = 1
            for quantity, count in lots:
                for _ in range(count):
                    bits |= bits << quantity // self._unit
            self._sums = [i * self._unit for i, bit in enumerate(bin(bits)[:1:-1]) if bit == "1"]

    def at_least(self, amount: int) -> int:
        """The least sum that reaches ``amount``; the amount itself if none does."""
        if not 0 < amount <= self._total:
            return max(amount, 0)
        if self._sums is None:
            return amount + -amount % self._unit
        return self._sums[bisect_left(self._sums, amount)]

    def at_most(self, amount: int) -> int:
        """The greatest sum within ``amount``; the amount itself if none is."""
        if not 0 <= amount < self._total:
            return min(amount, self._total)
        if self._sums is None:
            return amount - amount % self._unit
        return self._sums[bisect_right(self._sums, amount) - 1]


def most_jobs(lots: Iterable[tuple[int, int]], room: int) -> int:
    """How many jobs fit into ``room`` at best: the smallest ones."""
    jobs = 0
    for quantity, count in sorted(lots):
        taken = min(count, max(room, 0) // quantity)
        jobs = jobs + taken
        room = room - taken * quantity
    return jobs


def covers(lots: Lots, room: int) -> Iterator[tuple[list[int], int]]:
    """Pairs (kinds, m): a set of jobs within ``room`` holds at most m jobs of these kinds.

    Of the jobs of some quantity or more, no more fit than the smallest of them do. Each m comes
    with its widest set, and only the widest few are given, since the others add little.
    """
    by_size = sorted(lots, key=lots.__getitem__)
    previous = math.inf
    found = 0
    for first in range(len(by_size)):
        large = [lots[k] for k in by_size[first:]]
        most = most_jobs(large, room)
        if most == sum(count for _, count in large) or found == _MOST_COVERS:
            return
        if most < previous:
            previous = most
            found = found + 1
            yield by_size[first:], most
