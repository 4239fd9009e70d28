"""Decides which sheet holds which table: as the user says, by its name, or by its headings."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from invmip._core.errors import InputError, shown
from invmip._core.files import PathLike
from invmip._io import limits
from invmip._io.tables.cells.grids import WORKBOOK_SUFFIXES, read_sheets, tables_in
from invmip._io.tables.cells.sheet import Sheet
from invmip._io.tables.fields import NEEDED, PLANT_TABLES, RUN_TIMES
from invmip._io.tables.headings import heading, means
from invmip._io.tables.layout.headers import best_header, is_setting, top_rows
from invmip._io.tables.layout.matrices import find_matrix, find_ticks
from invmip._io.tables.layout.wide import find_corner
from invmip._io.tables.state import Reading, option, question, some
from invmip._io.tables.values.numbers import is_figure
from invmip._io.tables.vocabulary import TABLE_NAMES, key_of, only_describes, table_kinds

Found = dict[str, list[Sheet]]
"""The sheets by their kind. Those that are left over have the kind ``unknown``."""

_ADDING_UP = ("products", "stock", "changeovers", "breaks")  # a second one is no rival


@dataclass(frozen=True, eq=False)
class Candidate:
    """A file or a sheet. ``open`` takes the kind of table that is wanted from it."""

    name: str
    label: str
    open: Callable[[str | None], Sheet]


def in_files(paths: Mapping[str, PathLike], reading: Reading) -> Found:
    sheets = cache(partial(_sheets, reading=reading))
    return {kind: [_one_sheet(path, sheets, reading, kind)] for kind, path in paths.items()}


def in_folder(folder: Path, reading: Reading) -> Found:
    paths = tables_in(folder)
    limits.require(len(paths), limits.TABLES, folder, "table files")
    if len(paths) == 1 and paths[0].suffix.lower() in WORKBOOK_SUFFIXES:
        return in_workbook(paths[0], reading)
    sheets = cache(partial(_sheets, reading=reading))
    candidates = []
    for path in paths:
        own = [Candidate(path.stem, path.name, partial(_one_sheet, path, sheets, reading))]
        if path.suffix.lower() in WORKBOOK_SUFFIXES and not table_kinds(path.stem)[0]:
            try:
                if _is_saved_result(sheets(path)):
                    reading.note(f"{path}: is a saved schedule, and not read")
                    continue
                own = _candidates(sheets(path)) if len(sheets(path)) > 1 else own
            except InputError:
                pass  # which is raised again if the file is needed
        candidates += own
    return _assigned(folder, candidates, reading)


def in_workbook(path: PathLike, reading: Reading) -> Found:
    sheets = _sheets(path, reading)
    if _is_saved_result(sheets) and not any(table_kinds(s.name)[0] == ["demands"] for s in sheets):
        raise InputError(f"{path}: is a saved result; give the plan that it was made from")
    return _assigned(path, _candidates(sheets), reading)


def _sheets(path: PathLike, reading: Reading) -> list[Sheet]:
    sheets = read_sheets(path, reading.encoding, reading.separator)
    if hidden := [sheet.name for sheet in sheets if sheet.hidden]:
        reading.note(f"{path}: hidden and not read: {some(hidden)}")
    return [s for s in sheets if not s.hidden and (s.separator or any(top_rows(s)))]


def _candidates(sheets: list[Sheet]) -> list[Candidate]:
    return [Candidate(s.name, s.name, partial(lambda sheet, _: sheet, s)) for s in sheets]


def _one_sheet(
    path: PathLike, opened: Callable[..., list[Sheet]], reading: Reading, kind: str | None
) -> Sheet:
    sheets = opened(path)
    if kind is not None and _is_saved_result(sheets):
        raise InputError(f"{path}: is a saved result, not a table of {kind}")
    if len(sheets) == 1:
        return sheets[0]
    if kind is None:
        raise InputError(f"{path}: has {len(sheets)} sheets; to read it, give it as the input")
    quiet = replace(reading, on_note=None)
    found = _assigned(path, _candidates(sheets), quiet)
    fitting = found.get(kind) or found.get("stock" if kind == "products" else kind)
    if not fitting:
        raise InputError(
            f"{path}: has no sheet named {kind!r}, and none with such headings; its sheets are"
            f" {some([sheet.name for sheet in sheets]) or 'empty'}; name one, as in"
            f" {option('sheet', sheets[0].name if sheets else 'Sheet1', kind)}"
        )
    return fitting[0]


def _assigned(place: PathLike, candidates: list[Candidate], reading: Reading) -> Found:
    found: Found = defaultdict(list)
    left = [c for c in candidates if not _is_chosen(c, found, reading)]
    said = set(found)

    def by_name(candidate: Candidate, exactly: bool) -> list[str]:
        kinds = table_kinds(candidate.name)[not exactly]
        plant = [kind for kind in kinds if kind in PLANT_TABLES]
        # With other headings, as demands by shift have, a plant's name says nothing.
        sure = [kind for kind in plant if _is_plant_table(candidate, kind, reading)]
        others = [kind for kind in kinds if kind not in plant and (exactly or kind != "settings")]
        return sure[-1:] or (["stock"] if others == ["products", "stock"] else others)

    tests: list[Callable[[Candidate], list[str]]] = [
        cache(partial(by_name, exactly=True)),
        cache(partial(by_name, exactly=False)),
        cache(partial(_kinds_by_headings, reading=reading)),
    ]
    for kinds_of in tests:
        for kind in TABLE_NAMES:
            is_open = kind not in found or (kind in _ADDING_UP and kind not in said)
            fitting = [candidate for candidate in left if is_open and kinds_of(candidate) == [kind]]
            if len(fitting) > 1 and kind not in _ADDING_UP:
                raise InputError(_rivals(place, fitting, kind))
            for candidate in fitting:
                found[kind].append(candidate.open(kind))
                left.remove(candidate)
    for candidate in left:
        try:
            found["unknown"].append(candidate.open(None))
        except InputError as error:
            if table_kinds(candidate.name)[1]:
                raise
            reading.note(str(error))
    return dict(found)


def _is_chosen(candidate: Candidate, found: Found, reading: Reading) -> bool:
    names = {candidate.name.strip().casefold(), candidate.label.strip().casefold()}
    choices = [c for c in reading.sheets if c.subject.strip().casefold() in names]
    for choice in choices:
        kinds = table_kinds(choice.value)[0]
        if not kinds and key_of(choice.value) != "ignore":
            raise InputError(
                f"{option('sheet', choice.subject, choice.value)}: choose from"
                f" {', '.join(TABLE_NAMES)} and ignore"
            )
        choice.used = True
        for kind in kinds:
            found[kind].append(candidate.open(kind))
    return bool(choices)


def _rivals(place: PathLike, fitting: list[Candidate], kind: str) -> str:
    def only(kept: list[Candidate]) -> str:
        return " ".join(option("sheet", c.name, kind if c in kept else "ignore") for c in fitting)

    readings = {f"only {shown(c.label)}": only([c]) for c in fitting[:3]}
    doubt = f"{place}: {some([c.label for c in fitting])} could each be the {kind}"
    return question(doubt, readings | {"all together": only(fitting)})


def _is_plant_table(candidate: Candidate, kind: str, reading: Reading) -> bool:
    """Whether its headings leave no doubt. Many workbooks list machines for other ends."""
    sheet = candidate.open(kind)
    header = best_header(sheet, kind, reading)
    fields = header.matches.keys()
    if kind == "machines":
        is_alone = sum(column.label is not None for column in header.columns) == 1
        return "machine" in fields and (is_alone or "initial_product" in fields)
    if kind == "changeovers" and find_matrix(sheet):
        return True
    if kind == "shifts":
        return find_ticks(header) != [] or fields >= {"day", "hours"} or fields >= {"start", "end"}
    has_figures = any(is_figure(cell) for _, row in top_rows(sheet) for cell in row)
    is_days = kind == "breaks" and "date" in fields and not has_figures
    return is_days or (fields >= set(NEEDED[kind]) and len(fields) > 1)


def _is_saved_result(sheets: list[Sheet]) -> bool:
    """Its lists of late and served orders have the headings of demands."""
    cells = (cell for sheet in sheets for _, row in top_rows(sheet) for cell in row[:2])
    return any(isinstance(cell, str) and cell.startswith("invmip-result/") for cell in cells)


def _is_result(sheet: Sheet) -> bool:
    """A schedule that was saved beside its input."""
    rows = ([heading(cell).key for cell in row[:20]] for _, row in top_rows(sheet))
    return any({"job", "completion"} <= set(keys) for keys in rows)


def _kinds_by_headings(candidate: Candidate, reading: Reading) -> list[str]:
    try:
        sheet = candidate.open(None)
    except InputError:
        return []
    jobs, demands, products = (
        best_header(sheet, kind, reading).matches for kind in ("jobs", "demands", "products")
    )
    if _is_result(sheet) or not (jobs or demands):
        return []
    is_timed = bool(jobs.keys() & RUN_TIMES)
    is_listed = "count" in jobs or ("job" in jobs and is_timed)
    is_lot = "quantity" in jobs and jobs["quantity"][0].means("lot_size")
    corner = find_corner(sheet, (), reading)
    is_wide = corner is not None and len(sheet.rows) > corner.row + 1
    # A column headed Time may hold durations, but only beside job names or counts.
    same = [[c.index for c in of.get(f, ())] for of, f in ((demands, "time"), (jobs, "duration"))]
    if {"product", "quantity"} <= jobs.keys() and (is_listed or (is_timed and same[0] != same[1])):
        if is_wide and corner is not None and corner.periods_across:
            return ["demands"]
        return ["products"] if is_lot and not is_listed else ["jobs"]
    if demands.keys() >= set(NEEDED["demands"]) or is_wide:
        return ["demands"]
    facts = products.keys() - {
        "product",
        "status",
        "unit",
        "location",
        *["lot_size"] * (not is_lot),
    }
    return ["products"] if "product" in products and "time" not in demands and facts else []


def ask_about_the_rest(found: Found, known: set[str], reading: Reading) -> None:
    """A sheet that is left over may matter if it has figures for products, or a table's name."""
    passed = []
    for sheet in found.get("unknown", ()):
        candidate = _candidates([sheet])[0]
        kinds = [k for k in ("shifts", "changeovers") if _is_plant_table(candidate, k, reading)]
        kinds = kinds or [kind for kind in table_kinds(sheet.name)[1] if kind != "settings"]
        is_named = kinds and len(list(top_rows(sheet))) != 1  # an empty file may be a failed export
        if _is_result(sheet) or not (is_named or _has_facts(sheet, known, reading)):
            passed.append(Path(sheet.place).name if sheet.separator else sheet.name)
            continue
        kinds = [*kinds, *(k for k in _kinds_by_headings(candidate, reading) if k not in kinds)]
        lacking = [kind for kind in ("jobs", "demands") if kind not in found]
        kinds = kinds or [*lacking, *(k for k in ("products", "demands") if k not in lacking)]
        readings = {f"{kind}": option("sheet", sheet.name, kind) for kind in kinds}
        for kind in (kind for kind in kinds if kind in found):
            others = (option("sheet", other.name, kind) for other in found[kind])
            readings[f"more {kind}"] = " ".join([*others, readings.pop(kind)])
        reading.ask(
            f"{sheet.place}: is not understood, and may change the plan",
            readings | {"no part of it": option("sheet", sheet.name, "ignore")},
        )
        reading.unread.update(lacking)
    if passed:
        reading.note(f"Not read: {some(passed)}")


def _has_facts(sheet: Sheet, known: set[str], reading: Reading) -> bool:
    """Whether it has figures for products that are more than, say, their prices."""
    rows = [row[:300] for _, row in top_rows(sheet)]
    if any(map(is_setting, rows)):
        return True
    if not any(means(cell, "product") or cell in known for row in rows for cell in row):
        return False
    header = best_header(sheet, "products", reading)
    plain = {c.index for c in header.columns if c.means("product") or only_describes(c.label)}
    return any(
        is_figure(cell) and cell not in known and not (header.matches and column in plain)
        for row in rows
        for column, cell in enumerate(row)
    )
