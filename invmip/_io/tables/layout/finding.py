"""Decides which sheet holds which table: as the user says, by its name, or by its headings."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from invmip._core.errors import InputError, shown
from invmip._core.files import PathLike
from invmip._io import limits
from invmip._io.tables.cells.grids import WORKBOOK_SUFFIXES, read_sheets, tables_in
from invmip._io.tables.cells.sheet import Sheet
from invmip._io.tables.fields import NEEDED, PLANT_TABLES, RUN_TIMES
from invmip._io.tables.headings import heading
from invmip._io.tables.layout.headers import best_header, folded, top_rows
from invmip._io.tables.layout.matrices import find_matrix, find_ticks
from invmip._io.tables.layout.wide import find_corner
from invmip._io.tables.options import Choice
from invmip._io.tables.state import Reading, option, question, some
from invmip._io.tables.values.numbers import is_figure
from invmip._io.tables.vocabulary import TABLE_NAMES, key_of, table_kinds, unplanned_in

Found = dict[str, list[Sheet]]
"""The sheets by their kind. Those that are left over have the kind ``unknown``."""

_ADDING_UP = ("products", "stock", "changeovers", "breaks", "overtime")  # a second is no rival


@dataclass(frozen=True, eq=False)
class Candidate:
    """A file or a sheet. ``open`` takes the kind of table that is wanted from it."""

    name: str
    address: str
    open: Callable[[str | None], Sheet]


class _Files:
    """Reads each file once."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.sheets: Callable[..., list[Sheet]] = cache(partial(_sheets, reading=reading))
        self.books: dict[PathLike, None] = {}  # those of several sheets, of which one was taken

    def one_sheet(self, path: PathLike, kind: str | None) -> Sheet:
        sheets = self.sheets(path)
        if kind is not None and _is_saved_result(sheets):
            raise InputError(f"{path}: is a saved result, not a table of {kind}")
        if len(sheets) == 1:
            return sheets[0]
        if kind is None:
            raise InputError(f"{path}: has {len(sheets)} sheets; to read it, give it as the input")
        found = _assigned(path, _candidates(path, sheets), replace(self.reading, on_note=None))
        fitting = found.get(kind) or found.get("stock" if kind == "products" else kind)
        if not fitting:
            first = f"{Path(path).name}:{sheets[0].name if sheets else 'Sheet1'}"
            raise InputError(
                f"{path}: has no sheet named {kind!r}, and none with such headings; its sheets are"
                f" {some([sheet.name for sheet in sheets]) or 'empty'}; name one, as in"
                f" {option('sheet', first, kind)}"
            )
        self.books[path] = None
        return fitting[0]

    def other_sheets(self, found: Found) -> list[Sheet]:
        """The rest of those workbooks. What the user has named among them is added to ``found``."""
        taken = {sheet.place for sheets in found.values() for sheet in sheets}
        others = []
        for path in self.books:
            left = [sheet for sheet in self.sheets(path) if sheet.place not in taken]
            for candidate in _candidates(path, left):
                candidate = _with_handle(candidate, candidate.address)
                if not _is_chosen(candidate, found, self.reading):
                    others.append(candidate.open(None))
        return others


def in_files(paths: Mapping[str, PathLike], reading: Reading) -> Found:
    """The user has picked these tables, so of their workbooks only a plant's are asked about."""
    files = _Files(reading)
    found: Found = {}
    for kind, path in paths.items():
        sheet = files.one_sheet(path, kind)
        found[kind] = [replace(sheet, handle=sheet.address or Path(path).name, is_chosen=True)]
    others = files.other_sheets(found)
    found["unknown"] = [
        s for s in others if not set(table_kinds(s.name)[1]).isdisjoint(PLANT_TABLES)
    ]
    if passed := [sheet.name for sheet in others if sheet not in found["unknown"]]:
        reading.note(f"Not read: {some(passed)}")
    return found


def in_folder(folder: Path, reading: Reading) -> Found:
    paths = tables_in(folder)
    limits.require(len(paths), limits.TABLES, folder, "table files")
    if len(paths) == 1 and paths[0].suffix.lower() in WORKBOOK_SUFFIXES:
        return in_workbook(paths[0], reading)
    files = _Files(reading)
    candidates = []
    for path in paths:
        own = [Candidate(path.stem, path.name, partial(files.one_sheet, path))]
        if path.suffix.lower() in WORKBOOK_SUFFIXES and not table_kinds(path.stem)[0]:
            with suppress(InputError):  # which is raised again if the file is needed
                sheets = files.sheets(path)
                if _is_saved_result(sheets):
                    reading.note(f"{path}: is a saved schedule, and not read")
                    continue
                is_ignored = any(key_of(c.value) == "ignore" for c in _choices(own[0], reading))
                if len(sheets) > 1 and not is_ignored:
                    own = _candidates(path, sheets)
        candidates += own
    found = _assigned(folder, candidates, reading)
    found["unknown"] = [*found.get("unknown", ()), *files.other_sheets(found)]
    return found


def in_workbook(path: PathLike, reading: Reading) -> Found:
    sheets = _sheets(path, reading)
    if _is_saved_result(sheets) and not any(table_kinds(s.name)[0] == ["demands"] for s in sheets):
        raise InputError(f"{path}: is a saved result; give the plan that it was made from")
    return _assigned(path, _candidates(path, sheets), reading)


def _sheets(path: PathLike, reading: Reading) -> list[Sheet]:
    sheets = read_sheets(path, reading.encoding, reading.separator)
    if hidden := [sheet.name for sheet in sheets if sheet.hidden]:
        reading.note(f"{path}: hidden and not read: {some(hidden)}")
    return [s for s in sheets if not s.hidden and (s.separator or any(top_rows(s)))]


def _candidates(path: PathLike, sheets: list[Sheet]) -> list[Candidate]:
    def candidate(sheet: Sheet) -> Candidate:
        return Candidate(sheet.name, f"{Path(path).name}:{sheet.name}", lambda _: sheet)

    return list(map(candidate, sheets))


def _with_handle(candidate: Candidate, handle: str) -> Candidate:
    """Its sheet then knows the names by which an option finds it."""

    def opened(kind: str | None) -> Sheet:
        sheet = candidate.open(kind)
        return sheet if sheet.handle else replace(sheet, handle=handle, address=candidate.address)

    return replace(candidate, open=opened)


def _assigned(place: PathLike, candidates: list[Candidate], reading: Reading) -> Found:
    found: Found = defaultdict(list)
    uses = Counter(folded(candidate.name) for candidate in candidates)
    handles = {}
    for candidate in candidates:
        handle = candidate.name if uses[folded(candidate.name)] == 1 else candidate.address
        handles[_with_handle(candidate, handle)] = handle
    left = [c for c in handles if not _is_chosen(c, found, reading)]
    said = set(found)

    def by_name(candidate: Candidate, exactly: bool) -> list[str]:
        exact, mentioned = table_kinds(candidate.name)
        if not exact and unplanned_in(candidate.name):  # a bill of materials lists no materials
            return []
        kinds = exact if exactly else mentioned
        if kinds == ["tools"] and _gives_products_tools(candidate.open("tools"), reading):
            return ["products"]
        plant = [kind for kind in kinds if kind in PLANT_TABLES]
        # With other headings, as demands by shift have, a plant's name says nothing.
        sure = [kind for kind in plant if _is_plant_table(candidate.open(kind), kind, reading)]
        others = [kind for kind in kinds if kind not in plant and (exactly or kind != "settings")]
        return sure[-1:] or (["stock"] if others == ["products", "stock"] else others)

    def by_headings(candidate: Candidate) -> list[str]:
        try:
            kinds = kinds_by_headings(candidate.open(None), reading)
        except InputError:
            return []
        # Routes and changeovers have figures for products too. Tools may be listed by product.
        named = set(table_kinds(candidate.name)[1]) - {"tools"}
        is_a_plant_s = not named.isdisjoint(PLANT_TABLES)
        return [] if is_a_plant_s and kinds == ["products"] else kinds

    tests: list[Callable[[Candidate], list[str]]] = [
        cache(partial(by_name, exactly=True)),
        cache(partial(by_name, exactly=False)),
        cache(by_headings),
    ]
    for kinds_of in tests:
        for kind in TABLE_NAMES:
            is_open = kind not in found or (kind in _ADDING_UP and kind not in said)
            fitting = [candidate for candidate in left if is_open and kinds_of(candidate) == [kind]]
            if len(fitting) > 1 and kind not in _ADDING_UP:
                raise InputError(_rivals(place, [handles[c] for c in fitting], kind))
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


def _choices(candidate: Candidate, reading: Reading) -> list[Choice]:
    names = (folded(candidate.name), folded(candidate.address))
    return [choice for choice in reading.sheets if folded(choice.subject) in names]


def _is_chosen(candidate: Candidate, found: Found, reading: Reading) -> bool:
    choices = _choices(candidate, reading)
    for choice in choices:
        kinds = table_kinds(choice.value)[0]
        if not kinds and key_of(choice.value) != "ignore":
            raise InputError(
                f"{option('sheet', choice.subject, choice.value)}: choose from"
                f" {', '.join(TABLE_NAMES)} and ignore"
            )
        choice.used = True
        for kind in kinds:
            sheet = replace(candidate.open(kind), is_chosen=True)
            if all(other.place != sheet.place for other in found.get(kind, ())):
                found.setdefault(kind, []).append(sheet)
    return bool(choices)


def _rivals(place: PathLike, handles: list[str], kind: str) -> str:
    def only(kept: list[str]) -> str:
        return " ".join(option("sheet", h, kind if h in kept else "ignore") for h in handles)

    readings = {f"only {shown(handle)}": only([handle]) for handle in handles[:3]}
    doubt = f"{place}: {some(handles)} could each be the {kind}"
    return question(doubt, readings | {"all together": only(handles)})


def _gives_products_tools(sheet: Sheet, reading: Reading) -> bool:
    """A mould's own ``Description`` or ``Type`` is no product."""
    matches = best_header(sheet, "products", reading).matches
    return "tool" in matches and any(c.means("product.code") for c in matches.get("product", ()))


def _is_plant_table(sheet: Sheet, kind: str, reading: Reading) -> bool:
    """Whether its headings leave no doubt. Many workbooks list machines for other ends."""
    header = best_header(sheet, kind, reading)
    if kind == "machines":
        is_alone = sum(column.label is not None for column in header.columns) == 1
        return "machine" in header.matches and (is_alone or "initial_product" in header.matches)
    if kind == "breaks" and "start" not in header.matches:  # as in a list of dated readings
        has_figures = any(is_figure(cell) for _, row in top_rows(sheet) for cell in row)
        return not has_figures and fits_table(sheet, kind, reading)
    return fits_table(sheet, kind, reading)


def fits_table(sheet: Sheet, kind: str, reading: Reading) -> bool:
    """Whether it has the headings that one of a plant's tables needs."""
    header = best_header(sheet, kind, reading)
    fields = header.matches.keys()
    if kind == "machines":  # of which any Name or ID could be the list
        return any(column.means("machine") for column in header.columns)
    if kind == "tools":
        return "tool" in fields and not _gives_products_tools(sheet, reading)
    if kind == "setters":
        return "count" in fields or any(fits_table(sheet, k, reading) for k in ("shifts", "breaks"))
    if kind == "changeovers":
        return find_matrix(sheet) is not None or ("to" in fields and len(fields) > 1)
    if kind == "shifts":
        has_hours = fields >= {"day", "hours"} or fields >= {"start", "end"}
        return has_hours or find_ticks(header.columns) != []
    if kind in ("breaks", "overtime"):
        has_end = not fields.isdisjoint(("end", "duration", "day", "hours"))
        return "date" in fields or ("start" in fields and has_end) or fields >= {"day", "hours"}
    return fields >= set(NEEDED[kind])


def _is_saved_result(sheets: list[Sheet]) -> bool:
    """Its lists of late and served orders have the headings of demands."""
    cells = (cell for sheet in sheets for _, row in top_rows(sheet) for cell in row[:2])
    return any(isinstance(cell, str) and cell.startswith("invmip-result/") for cell in cells)


def is_result(sheet: Sheet) -> bool:
    """A schedule that was saved beside its input."""
    rows = ([heading(cell).key for cell in row[:20]] for _, row in top_rows(sheet))
    return any({"job", "completion"} <= set(keys) for keys in rows)


def kinds_by_headings(sheet: Sheet, reading: Reading) -> list[str]:
    """Which of the paper's three tables it is, if any."""
    jobs, demands, products = (
        best_header(sheet, kind, reading).matches for kind in ("jobs", "demands", "products")
    )
    if is_result(sheet) or not (jobs or demands):
        return []
    is_timed = bool(jobs.keys() & RUN_TIMES)
    is_listed = "count" in jobs or ("job" in jobs and is_timed)
    is_lot = "quantity" in jobs and jobs["quantity"][0].means("lot_size")
    corner = find_corner(sheet, (), reading)
    is_wide = corner is not None and len(sheet.rows) > corner.row + 1
    # A column headed Time may hold durations, but only beside job names or counts.
    due = [column.index for column in demands.get("time", ())]
    has_own_times = is_timed and due != [column.index for column in jobs.get("duration", ())]
    if {"product", "quantity"} <= jobs.keys() and (is_listed or has_own_times):
        if is_wide and corner is not None and corner.periods_across:
            return ["demands"]
        return ["products"] if is_lot and not is_listed else ["jobs"]
    if demands.keys() >= set(NEEDED["demands"]) or is_wide:
        return ["demands"]
    facts = products.keys() - {"product", "status", "unit", "location", "tool", "family"}
    if not is_lot:
        facts.discard("lot_size")
    return ["products"] if "product" in products and "time" not in demands and facts else []
