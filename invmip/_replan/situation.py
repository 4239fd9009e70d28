"""From ``fixed``, ``previous``, ``freeze`` and ``now`` to an instance with a prefix."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from fractions import Fraction

from invmip._core.data.calendar import as_datetime
from invmip._core.decimals import Exact, exact
from invmip._core.errors import raise_problems, shown
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.lists.given import Given
from invmip._core.lists.previous import Previous
from invmip._core.lists.stamps import StampReader
from invmip._core.plant.plant import NONE
from invmip._core.text import counted, some_of
from invmip._replan.freeze import Freeze
from invmip._replan.matching import Match, matches_of
from invmip._replan.past import Past, begun_jobs

Length = float | Fraction | timedelta
Moment = float | Fraction | date | str

_NOT_AS_PLANNED = "it cannot have run as planned"
_NO_PLAN = "no plan can begin with it"
_MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True, kw_only=True)
class Situation:
    own: Instance
    """The user's instance, on a grid that holds the fixed starts."""
    instance: Instance
    """The one to solve, in which the past is closed."""
    strict: Instance
    """A narrower one. If machines may idle, its schedules are also those of the user's."""
    prefix: Schedule
    matches: list[Match] | None = None
    """None without a last plan."""
    let_go: dict[Match, str] = field(default_factory=dict)
    unfrozen: Schedule
    """The prefix without the freeze."""
    remarks: tuple[str, ...] = ()

    @property
    def has_freeze(self) -> bool:
        return len(self.prefix.order) > len(self.unfrozen.order)

    @property
    def notes(self) -> list[str]:
        return [*self.remarks, *_notes_on_letting_go(self.own, self.let_go)]

    def thawed(self) -> "Situation":
        """With all that is frozen let go."""
        frozen = set(self.prefix.order.tolist()) - set(self.unfrozen.order.tolist())
        lots = [match for match in self.matches or [] if frozen.intersection(match.jobs)]
        let_go = self.let_go | dict.fromkeys(lots, _NO_PLAN)
        return replace(self, prefix=self.unfrozen, let_go=let_go)


def situation_of(
    instance: Instance, fixed: Given | None, previous: Previous | None, freeze: Length, now: Moment
) -> Situation:
    """Without ``fixed``, what the last plan had begun by now is taken to have happened."""
    problems: list[str] = []
    moment = _moment(instance, now, problems)
    length = _length(instance, freeze, problems)
    if length and previous is None:
        problems.append("freeze: needs previous, the plan whose front it keeps")
    raise_problems(problems)

    front = instance._given_front(fixed)
    notes: list[str] = []
    matches = None
    let_go: dict[Match, str] = {}
    if previous is not None:
        matches = matches_of(instance._data, previous.lots, front, moment + length)
        notes += [*previous.notes, *_doubts(instance, previous, matches)]
        if moment and fixed is None:
            front, impossible = begun_jobs(instance, matches, moment)
            let_go = dict.fromkeys(impossible, _NOT_AS_PLANNED)
            if len(front.order):
                notes.append(
                    f"{previous.place}: its {counted(len(front.order), 'job')} begun before"
                    f" {instance._clock.date(moment)} count as run as planned; give what really"
                    " ran as fixed if that differs."
                )

    instance = instance._holding(front)
    past = Past(instance, instance._prefix(front), moment)
    if past.assumed:
        jobs = some_of(shown(instance._data.jobs[job]) for job in past.assumed)
        notes.append(
            f"Without a start, these are taken to have begun as early as they could: {jobs}."
        )
    closed = past.closed()
    prefix = past.prefix
    if matches is not None:
        frozen = [match for match in matches if _is_frozen(match, moment, length)]
        kept = Freeze(closed._data, past.prefix, frozen)
        prefix = kept.prefix()
        let_go |= kept.let_go
    return Situation(
        own=instance,
        instance=closed,
        strict=past.with_waits(closed),
        prefix=prefix,
        matches=matches,
        let_go=let_go,
        unfrozen=past.prefix,
        remarks=tuple(notes),
    )


def _is_frozen(match: Match, now: Exact, freeze: Exact) -> bool:
    if freeze:
        return match.lot.start < now + freeze
    return match.is_running and not now


def _moment(instance: Instance, now: Moment, problems: list[str]) -> Exact:
    reader = StampReader(instance._data, instance._calendar, None)
    try:
        given = as_datetime(now) if isinstance(now, str) else now
    except ValueError as cause:
        problems.append(f"now: {cause}")
        return 0
    try:
        moment = reader.moment("now:", given, None) or 0
    except ValueError as cause:
        problems.append(str(cause))
        return 0
    if moment < 0:
        problems.append(f"now: lies before the plan's start, {instance._clock.date(0)}")
    return moment


def _length(instance: Instance, freeze: Length, problems: list[str]) -> Exact:
    calendar = instance._calendar
    length: Exact = 0
    if isinstance(freeze, timedelta) and calendar is None:
        problems.append("freeze: must be a bare number, since the instance has no time unit")
    elif isinstance(freeze, timedelta) and calendar is not None:
        length = Fraction(freeze // _MICROSECOND, calendar.unit // _MICROSECOND)
    else:
        try:
            length = freeze if isinstance(freeze, Fraction) else exact(freeze)
        except ValueError as cause:
            problems.append(f"freeze: {cause}")
    if length < 0:
        problems.append(f"freeze: must be at least 0, not {shown(freeze)}")
    return length


def _doubts(instance: Instance, previous: Previous, matches: list[Match]) -> list[str]:
    """Signs that it is not this plant's plan, or not this week's."""
    data = instance._data
    doubts = []
    if previous.lots and not matches:
        doubts.append(f"all of it ends by the plan's start, {instance._clock.date(0)}")
    known = set(data.products)
    if products := dict.fromkeys(m.lot.product for m in matches if m.lot.product not in known):
        doubts.append(f"the instance lacks these products: {some_of(map(shown, products))}")
    if machines := dict.fromkeys(m.lot.machine for m in matches if m.machine == NONE):
        doubts.append(f"the instance lacks these machines: {some_of(map(shown, machines))}")
    for match in matches:
        if not (match.is_running and match.jobs) or match.machine == NONE:
            continue
        product = data.job_product[match.jobs[0]]
        set_up_for = data.plant.initial_product[match.machine]
        if set_up_for not in (NONE, product):
            doubts.append(
                f"it has {shown(match.lot.product)} running on {shown(match.lot.machine)}, which"
                f" the instance has set up for {shown(data.products[set_up_for])}"
            )
    return [f"{previous.place}: {doubt}." for doubt in doubts]


def _notes_on_letting_go(instance: Instance, let_go: dict[Match, str]) -> list[str]:
    """One for each reason, which names each product once for each machine."""
    found: dict[str, dict[tuple[str, str | None], str]] = {}
    for match, reason in let_go.items():
        lot = match.lot
        where = "" if lot.machine is None else f" on {shown(lot.machine)}"
        text = f"{shown(lot.product)}{where} from {instance._clock.date(lot.start)}"
        found.setdefault(reason, {}).setdefault((lot.product, lot.machine), text)
    return [
        f"Let go from the freeze, since {reason}: {some_of(texts.values(), '; ')}."
        for reason, texts in found.items()
    ]
