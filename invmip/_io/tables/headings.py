"""Takes a heading apart into its name and its unit, as in ``Run time (min/pc)``."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from invmip._core.data.calendar import SECONDS, UNIT_WORDS
from invmip._io.tables.vocabulary import (
    ALL_HEADINGS,
    HEADING_KEYS,
    MEASURES,
    WORDS,
    key_of,
    plain_words,
)

MONEY = "money"
_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]?")
_PER = re.compile(r"\b(?:per|pro|je|par|por)\b")
_CLOCK_FORMAT = re.compile("(?:d+ )?h+ mm(?: ss)?")
_DATE_FORMAT = re.compile("([dtjmya]+) ([dtjm]+) ([dtjya]+)(?: h+ mm(?: ss)?)?")
_LONG_PERIODS = {"year": 365 * 86_400, "yr": 365 * 86_400, "month": 30 * 86_400}
_OUTPUTS = HEADING_KEYS["output"]
_PACES = _OUTPUTS | HEADING_KEYS["duration"] | HEADING_KEYS["rate"]


@dataclass(frozen=True)
class Unit:
    """What a bracket, a row of units or a cell of a column of units says."""

    seconds: int | None = None  # of the unit of time
    measure: str | None = None  # a key of [measures], or MONEY
    scale: int = 1  # 1000 for thousands
    pieces: int | None = None  # the figure is for this many pieces; 0 for a whole batch
    per_seconds: int | None = None  # the figure is for this much time
    date_order: str | None = None
    minutes_first: bool = False  # 1:30 is a minute and a half
    unknown: str = ""  # a part that is not understood

    @property
    def is_about_time(self) -> bool:
        """Whether it is a unit of time or of speed, or says what a time is for."""
        return not self.unknown and bool(
            self.seconds or self.per_seconds or self.pieces is not None
        )

    @property
    def stated(self) -> set[str]:
        """The names of the parts that say something."""
        return {name for name, value in vars(self).items() if value != getattr(NO_UNIT, name)}

    def over(self, other: "Unit") -> "Unit":
        """This unit, and the other where this says nothing."""
        return replace(other, **{name: getattr(self, name) for name in self.stated})


NO_UNIT = Unit()


@dataclass(frozen=True)
class Heading:
    key: str
    unit: Unit = NO_UNIT


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit:
    """Reads the likes of ``min``, ``s/100 pcs``, ``cases per hour`` and ``x 1,000``."""
    spaced = re.sub(r"(?<=\d)[,.' ](?=000)", "", text.replace("/", " per "))
    words = plain_words(re.sub(r"(?<=\d)(?=[^\W\ds])|(?<=x)(?=\d)", " ", spaced))
    if ":" in text and words == "mm ss":
        return Unit(minutes_first=True)
    if ":" in text and _CLOCK_FORMAT.fullmatch(words):
        return Unit(seconds=SECONDS["hour"])
    if date := _DATE_FORMAT.fullmatch(plain_words(text)):
        if len(date[1]) == 4:
            return Unit(date_order="ymd")
        return Unit(date_order="mdy" if "m" in date[1] else "dmy")
    unit = Unit(
        unknown=text if "%" in text else "",
        measure=MONEY if re.search("[$€£¥]", text) else None,
    )
    for number, part in enumerate(_PER.split(words)):
        for word in part.split():
            said = _below(word, unit) if number else _above(word)
            if said is None:
                return Unit(unknown=text)
            unit = said.over(unit)
    return unit


def _above(word: str) -> Unit | None:
    """A word before any ``per``."""
    key = key_of(word)
    if word in UNIT_WORDS:
        return Unit(seconds=UNIT_WORDS[word])
    if key in MEASURES:
        return Unit(measure=MEASURES[key])
    if key in WORDS["thousand"] or re.fullmatch("10{1,6}s?", word):
        return Unit(scale=int(word.rstrip("s")) if word[0] == "1" else 1000)
    if key in WORDS["currency"]:
        return Unit(measure=MONEY)
    return NO_UNIT if key in WORDS["filler"] | WORDS["batch"] else None


def _below(word: str, before: Unit) -> Unit | None:
    key = key_of(word)
    if period := UNIT_WORDS.get(word) or _LONG_PERIODS.get(word):
        return None if before.pieces not in (None, 1) else Unit(per_seconds=period)
    if word.isascii() and word.isdigit() and 0 < int(word) <= 10**6:
        return Unit(pieces=int(word))
    if (key in MEASURES and key != "m") or key in WORDS["cycle"]:  # per M may be per thousand
        return Unit(pieces=before.pieces or 1, measure=MEASURES.get(key))
    return Unit(pieces=0) if key in WORDS["batch"] else None


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Heading:
    has_unit = "%" in text or any(not unit_of(part).unknown for part in _BRACKET.findall(text))
    if (whole := key_of(text)) in ALL_HEADINGS and not has_unit:
        words = plain_words(text).split()
        return Heading(whole, Unit(seconds=UNIT_WORDS.get(words[-1])))
    name = _BRACKET.sub(" ", text)
    unit = NO_UNIT
    for bracket in _BRACKET.findall(text):
        unit = unit_of(bracket).over(unit)
    if "%" in name:
        unit = replace(unit, unknown="%")
    if key_of(name) in ALL_HEADINGS:
        return Heading(key_of(name), unit)
    own = unit_of(name)
    if own.per_seconds and own.measure not in (None, MONEY):
        return Heading("rate", own.over(unit))
    if own.measure not in (None, MONEY) and own.pieces == 0 and not own.seconds:
        return Heading("lotsize", own.over(unit))
    if own.seconds and own.pieces is not None:
        return Heading("duration", own.over(unit))
    ending = NO_UNIT  # of a name that is not known, for the user to name
    for gap in re.finditer(r"[\s_,/]+", name):  # a unit without brackets
        key = key_of(name[: gap.start()])
        own = unit_of(name[gap.start() :])
        if own.measure == MONEY and key in HEADING_KEYS["unit"]:
            continue  # as in Unit cost EUR
        is_known = key in ALL_HEADINGS or key in WORDS["unit_cost"]
        if is_known and own != NO_UNIT and not own.unknown:
            return Heading(key, own.over(unit))
        if ending == NO_UNIT and (own.seconds or own.pieces) and not own.unknown:
            ending = own
    path = re.split(r"\s*(?:/|>|::|(?<=\w\w)\.(?=[A-Z]))\s*", name)
    if len(path) > 1 and _is_plain_group(path[-2]):  # as in Order Lines/Quantity
        for last in (" ".join(path[-2:]), path[-1]):
            if (inner := _parsed(last.replace("/", " "))).key in ALL_HEADINGS:
                return Heading(inner.key, inner.unit.over(unit))
    return Heading(key_of(name), unit.over(ending))


def _is_plain_group(name: str) -> bool:
    """Whether the name before a slash is that of a record, and so leaves the meaning as it is."""
    words = {key_of(word.removesuffix("s")) for word in plain_words(name).split()}
    return bool(words) and words <= WORDS["record"] | HEADING_KEYS["product.code"]


def heading(cell: object) -> Heading:
    return with_unit(_parsed(cell[:200])) if isinstance(cell, str) else Heading("")


def with_unit(name: Heading, other: Unit = NO_UNIT) -> Heading:
    """A heading with what it leaves unsaid taken from ``other``. The unit may change its meaning:
    ``Output (pcs/h)`` is a rate, and ``Run time (min/pc)`` a time for each piece."""
    unit = name.unit if other == NO_UNIT else name.unit.over(other)
    if unit.per_seconds and name.key in _PACES:
        return Heading("rate", unit)
    if unit.pieces and name.key in _PACES and (unit.seconds or name.key not in _OUTPUTS):
        return Heading("piecetime", unit)
    return Heading(name.key, unit)


def is_heading(cell: object) -> bool:
    """Whether a cell names something that invmip reads. ``A`` is more often a name."""
    return (key := heading(cell).key) != "a" and key in ALL_HEADINGS


def means(cell: object, meaning: str) -> bool:
    return isinstance(cell, str) and heading(cell).key in HEADING_KEYS[meaning]
