"""Looks words up in ``vocabulary.toml``. The units of time are in ``_core/data/calendar.py``."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from importlib import resources
from itertools import product

from invmip._core.data.fields import ALL_FIELDS, MASTER_SETTINGS, REGISTRY, SETTINGS
from invmip._core.errors import shown

Ranks = tuple[frozenset[str], ...]
"""The keys of the headings for one meaning, the best first."""

_DATA = tomllib.loads((resources.files(__package__) / "vocabulary.toml").read_text("utf-8"))


@lru_cache(maxsize=4096)
def plain_words(text: str) -> str:
    """Lower case without accents or punctuation, so that ``Qté.`` is ``qte``."""
    letters = unicodedata.normalize("NFKD", text[:200].casefold())
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


def key_of(text: object) -> str:
    """What is compared: the plain words without spaces. ``Auftraege`` is ``Aufträge``."""
    return re.sub("(?<=[aou])e", "", plain_words(str(text)).replace(" ", ""))


def _spelled_out(entry: str) -> Iterator[str]:
    entry = re.sub(r"<(\w+)>", lambda match: _DATA["parts"][match[1]], entry)
    for phrase in entry.split(","):
        choices = [piece.split("|") for piece in re.split("[{}]", phrase)]
        yield from map("".join, product(*choices))


def _keys(entry: str) -> frozenset[str]:
    return frozenset(map(key_of, _spelled_out(entry)))


def _abbreviations(lines: list[str], shortest: int) -> dict[str, int]:
    """Each name, and each beginning that fits only one line, with the line's number from 0."""
    fits = defaultdict(set)
    for number, line in enumerate(lines):
        for name in line.split():
            for length in range(shortest, len(name) + 1):
                fits[name[:length]].add(number)
    return {start: numbers.pop() for start, numbers in fits.items() if len(numbers) == 1}


def _headings() -> dict[str, Ranks]:
    """A field of the registry needs no entry. Without one, its own name heads it."""
    found: dict[str, Ranks] = {field.name: (_keys(field.name),) for field in REGISTRY}
    for meaning, entry in _DATA["headings"].items():
        if isinstance(entry, str):
            found[meaning] = (_keys(entry),)
            continue
        found[meaning] = tuple(map(_keys, entry.values()))
        for name, words in entry.items():
            found[f"{meaning}.{name}"] = (_keys(words),)
    return found


HEADINGS = _headings()
"""By meaning, such as ``time``, or by one of its named lists, such as ``time.period``."""
HEADING_KEYS = {meaning: frozenset().union(*ranks) for meaning, ranks in HEADINGS.items()}
ALL_HEADINGS = frozenset().union(*HEADING_KEYS.values())
TABLE_NAMES = {kind: _keys(names) for kind, names in _DATA["tables"].items()}
TABLE_NAMES |= {kind: _keys(kind) for kind in ALL_FIELDS if kind not in TABLE_NAMES}
WORDS = {name: _keys(entry) for name, entry in _DATA["words"].items()}
WORDS["open"] |= WORDS["running"]
SETTING_NAMES = {key_of(name): name for name in (*SETTINGS, *MASTER_SETTINGS)}
SETTING_NAMES |= {key: name for name, entry in _DATA["settings"].items() for key in _keys(entry)}
MEASURES = {key: name for name, entry in _DATA["measures"].items() for key in _keys(entry)}
MONTHS = {name: n + 1 for name, n in _abbreviations(_DATA["calendar"]["months"], 3).items()}
WEEKDAYS = _abbreviations(_DATA["calendar"]["weekdays"], 2) | {"do": 3, "di": 1, "mi": 2}
"""From 0 for Monday. Of two letters that fit two languages, the German day is meant."""

_UNPLANNED = {topic.replace("_", " "): _keys(entry) for topic, entry in _DATA["unplanned"].items()}
_COMPOUNDING = _keys(_DATA["words"]["compounding"])
_TOTAL = _DATA["totals"]["label"]
_TOTAL_ALONE = re.compile(_TOTAL)
_TOTAL_OF = re.compile(f"(?:{_TOTAL}) .*|.* (?:{_TOTAL})")
TOTAL_HINT = re.compile(_DATA["totals"]["hint"], re.IGNORECASE)


def best_headings(meaning: str) -> frozenset[str]:
    return HEADINGS[meaning][0]


def _words(text: object) -> list[str]:
    return plain_words(re.sub("(?<=[a-z])(?=[A-Z])", " ", str(text)[:200])).split()


def phrases(text: object) -> set[str]:
    """The keys of each word, and of each two or three in a row."""
    words = _words(text)
    return {key_of("".join(words[i : i + n])) for n in (1, 2, 3) for i in range(len(words))}


def mentions(text: object, words: str) -> bool:
    """Whether a text has one of ``WORDS[words]``, also as the end of a German compound."""
    keys = WORDS[words]
    whole = key_of(text)
    return bool(phrases(text) & keys) or any(whole.endswith(k) for k in keys & _COMPOUNDING)


def only_describes(label: object) -> bool:
    """Whether a heading says that its column cannot change the plan."""
    words = _words(re.sub(r"[(\[].*", "", str(label))) or _words(label)
    beginnings = {key_of("".join(words[:n])) for n in (1, 2, 3)}
    endings = {key_of("".join(words[-n:])) for n in (1, 2, 3)}
    whole = key_of("".join(words))
    describing = WORDS["describing"]
    if mentions(label, "money") or whole in WORDS["plain"] | describing:
        return True
    if mentions(label, "deciding") or mentions(label, "counting"):
        return len(words) > 1 and key_of("".join(words[-2:])) in describing
    is_compound = any(whole.endswith(key) for key in WORDS["labelling"] & _COMPOUNDING)
    return is_compound or bool(describing & (beginnings | endings) or WORDS["labelling"] & endings)


def unplanned_in(text: object) -> str | None:
    """What a heading or a sheet's name mentions that invmip cannot plan for, such as shelf life."""
    words = phrases(text)
    return next((topic for topic, keys in _UNPLANNED.items() if not words.isdisjoint(keys)), None)


def yes_or_no(value: object) -> bool:
    """Raises ValueError with the cause."""
    if (key := key_of(value)) not in WORDS["yes"] | WORDS["no"]:
        raise ValueError(f"must be yes or no, not {shown(value)}")
    return key in WORDS["yes"]


def measure_of(cell: object) -> str:
    """What a quantity is counted in, so that ``pcs`` and ``Stk`` are the same."""
    key = key_of(cell)
    return MEASURES.get(key, key)


def table_kinds(name: str) -> tuple[list[str], list[str]]:
    """The kinds of table that a file or sheet is named exactly, and those its name mentions."""
    parts = (phrases(name) - WORDS["whole_name"]) | {key_of(name)}
    return (
        [kind for kind, names in TABLE_NAMES.items() if key_of(name) in names],
        [kind for kind, names in TABLE_NAMES.items() if parts & names],
    )


def says_total(cell: object, *, alone: bool = False) -> bool:
    """Whether a label is ``Total`` or, unless ``alone``, something like ``Total seats``."""
    if not isinstance(cell, str) or not TOTAL_HINT.search(cell):
        return False
    words = plain_words(cell)
    return bool(_TOTAL_ALONE.fullmatch(words) or (not alone and _TOTAL_OF.fullmatch(words)))
