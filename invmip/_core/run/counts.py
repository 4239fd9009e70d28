"""Counts of a search's work, which its threads and its inner runs add to."""

import threading


class Counts:
    def __init__(self) -> None:
        self._totals: dict[str, float] = {}
        self._lock = threading.Lock()
        self.paused = 0.0
        """The seconds for which the clock of any of these runs was stopped."""

    def add(self, name: str, amount: float = 1) -> None:
        with self._lock:
            self._totals[name] = self._totals.get(name, 0) + amount

    def totals(self) -> dict[str, float]:
        with self._lock:
            return dict(self._totals)
