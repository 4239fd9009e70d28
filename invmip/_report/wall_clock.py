"""The clock on the plant's wall, which a time zone moves while the instance counts real time."""

from invmip._core.data.calendar import SECONDS
from invmip._core.decimals import Exact, int_if_whole
from invmip._core.forms.calendars import clock_changes
from invmip._core.instance import Instance


class WallClock:
    """A *reading* is what the clock shows, counted like a moment from what it shows at time 0."""

    def __init__(self, instance: Instance, last: int) -> None:
        self.changes: list[tuple[Exact, Exact]] = []
        """Each moment up to a week after ``last`` at which it is moved, and its lead from then."""
        calendar = instance._calendar
        if calendar is None:
            return
        step = instance._data.time_unit
        week = SECONDS["week"] / calendar.seconds(1)
        for moment, lead in zip(*clock_changes(calendar, last * step), strict=True):
            if moment <= last * step + week:
                signed = lead - week if 2 * lead > week else lead
                self.changes.append((int_if_whole(moment / step), int_if_whole(signed / step)))

    def first_at(self, reading: Exact) -> Exact:
        """When the clock first reaches or passes a reading."""
        moment = reading
        for change, lead in self.changes:
            if moment < change:
                break
            moment = max(change, reading - lead)
        return moment

    def last_before(self, reading: Exact) -> Exact:
        """The moment from which the clock never shows less. It may show an hour twice."""
        moment = reading
        for change, lead in self.changes:
            moment = min(moment, change)
            if reading - lead > change:  # it shows less after this change too
                moment = reading - lead
        return moment

    def reading(self, moment: Exact) -> Exact:
        leads = [lead for change, lead in self.changes if change <= moment]
        return moment + leads[-1] if leads else moment
