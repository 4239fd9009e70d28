"""From the sheets of an instance to the instance. ``instance_of`` shows the stages."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from invmip._core.data.fields import (
    FIELD,
    FIELDS,
    FLOOR_FORMAT,
    FORMATS,
    MASTER_SETTINGS,
    REGISTRY,
    first_version,
)
from invmip._core.data.references import UNDATED_SHIFTS
from invmip._core.data.schema import NO_SETTERS, REFUSED, Table, each_checked, has_rates
from invmip._core.decimals import plain
from invmip._core.errors import InputError
from invmip._core.instance import Instance
from invmip._core.master.items import with_open_durations
from invmip._io.tables.building.defaults import apply_defaults
from invmip._io.tables.building.demands import backlog_of, open_demands
from invmip._io.tables.building.durations import check_lots, complete_durations
from invmip._io.tables.building.jobs import LOT, covering_jobs, single_jobs
from invmip._io.tables.building.master import settle_rates
from invmip._io.tables.building.plant import complete_plant
from invmip._io.tables.building.products import (
    Part,
    check_groups,
    check_measures,
    check_products,
    merged_products,
)
from invmip._io.tables.building.spans import placed_spans
from invmip._io.tables.building.tables import as_in_a_file, require_filled, rows_of, stacked
from invmip._io.tables.building.times import settle_times
from invmip._io.tables.columns.tables import records_in
from invmip._io.tables.fields import NEEDED, PLANT_TABLES, SHARES, SPAN_TABLES
from invmip._io.tables.layout.finding import Found
from invmip._io.tables.layout.headers import best_header
from invmip._io.tables.layout.leftovers import ask_about_the_rest
from invmip._io.tables.layout.matrices import names_changed_over
from invmip._io.tables.options import OPTIONS, flag_of
from invmip._io.tables.settings import apply_settings
from invmip._io.tables.state import Reading, option
from invmip._io.tables.values.records import Records, converted

_NEEDS_A_WEEK = UNDATED_SHIFTS.partition("start and time_unit")[2]  # as weekly setters do too


def instance_of(place: str, name: str, found: Found, reading: Reading) -> Instance:
    """Goes on past each problem, so that one error lists them all."""
    for sheet in found.get("settings", ()):
        name = apply_settings(sheet, name, reading)
    reading.follow_time_zone()
    reading.shared_kinds = {kind for kind, sheets in found.items() if len(sheets) > 1}
    parts = _parts(found, reading)
    _check_choices(reading)
    if "demands" not in found:
        lack = "no table of demands; name its file or sheet 'demands', or give --demands"
        for sheet in found.get("jobs", [])[:1]:
            both = " ".join(option("sheet", sheet.handle, kind) for kind in ("jobs", "demands"))
            if sheet.address:  # else it was given as --jobs
                lack += f"; if each job is an order with its due date, give {both}"
        if "demands" not in reading.unread:
            reading.problems.append(f"{place}: {lack}")
        raise InputError(reading.problems)
    tables = _tables(place, parts, reading)
    products = tables["products"]
    demands = tables["demands"]
    has_lots = products.columns.keys() >= set(LOT) or has_rates(tables)
    derive = has_lots and not tables["jobs"].columns["product"]
    if "jobs" not in found and not derive:
        if reading.unread.isdisjoint(("jobs", "products")) and not reading.problems:
            reading.problems.append(
                f"{place}: no table of jobs; name its file or sheet 'jobs', give --jobs, or give"
                " each product a rate, or a 'lot size' and a 'duration', in a table of products"
            )
        reading.unread.add("jobs")
    units = {
        kind: {
            f: u.seconds for own, _ in parts[kind][::-1] for f, u in own.units.items() if u.seconds
        }
        for kind in tables
    }
    has_all_tables = reading.unread.isdisjoint((*FIELDS, "machines"))
    if has_all_tables:
        named = {kind: tables[kind] for kind in FIELDS} | ({"jobs": products} if derive else {})
        check_products(named, len(parts["products"]) > 1, reading)
        if all(own.kind == "stock" for own, _ in parts["products"]):
            tables["products"] = _with_all_products(tables)
    _check_format(place, tables, reading)
    apply_defaults(tables, reading)
    _note_pauses(tables, reading)
    products = tables["products"]
    calendar = settle_times(tables, units, reading)
    _require_a_unit(place, tables, reading)
    jobs = covering_jobs(tables, reading) if has_all_tables else tables["jobs"]
    tables["jobs"] = single_jobs(jobs, products, reading)
    idle = _may_idle(bool(parts["shifts"]), reading)
    tables = {kind: as_in_a_file(kind, table) for kind, table in tables.items()}
    try:
        if not has_all_tables:
            each_checked(with_open_durations(tables), reading.problems)
            raise InputError(reading.problems)
        settings = {key: _plain(getattr(reading, key)) for key in MASTER_SETTINGS}
        instance = Instance._from_tables(
            tables, name, reading.problems, calendar, idle, settings, reading.own_units
        )
    except InputError as error:  # a repeated job, or a heading, repeats its problems
        raise InputError(_with_one_on_weeks(list(dict.fromkeys(error.problems)), reading)) from None
    for note in instance._master.notes:
        reading.note(note)
    instance._orders = _labels(demands, "order", instance)
    instance._customers = _labels(demands, "customer", instance)
    return instance


def _labels(demands: Table, field: str, instance: Instance) -> tuple[str, ...] | None:
    """One for each demand. A stock that opens below 0 adds a demand to those of the table."""
    if field not in demands.columns:
        return None
    labels = [label or "" for label in demands.columns[field]]
    added = len(instance._data.demand_time) - len(labels)
    return (*labels, *[""] * added)


def _plain(setting: object) -> object:
    return plain(setting) if isinstance(setting, Fraction) else setting


def _require_a_unit(place: str, tables: dict[str, Table], reading: Reading) -> None:
    """Rates and prices are for an hour or a year."""
    is_priced = reading.holding_rate is not None or reading.changeover_hour_cost is not None
    if (has_rates(tables) or is_priced) and reading.own_units is None and not reading.problems:
        reading.problems.append(
            f"{place}: has rates for an hour or a year, so say what its times count, as in"
            " --time-unit hours"
        )


def _with_one_on_weeks(problems: list[str], reading: Reading) -> list[str]:
    """Weekly rows need a calendar, which may be lacking only because of the other problems."""
    undated = [problem for problem in problems if problem.endswith(_NEEDS_A_WEEK)]
    others = [problem for problem in problems if not problem.endswith(_NEEDS_A_WEEK)]
    if not undated or (others and (reading.start or "start" in reading.unread)):
        return others
    hint = "; give --start, as in --start '2027-03-15 06:00', and --time-unit hours"
    return [*others, undated[-1] + hint]


def _look_ahead(found: Found, headed: set[str], reading: Reading) -> None:
    """What later tables have decides whether a product's tool, family and labels are read."""
    for sheet in found.get("changeovers", ()):
        reading.changed_over |= names_changed_over(sheet, reading)
    reading.has_machines = "machine" in headed or "machines" in found
    rules = {f.name for f in REGISTRY if f.table == "products" and f.version == 3}
    rules |= {"copies", "pack_size", *SHARES}
    reading.is_floor = (
        reading.format == FLOOR_FORMAT
        or reading.time_zone is not None
        or reading.holding_rate is not None
        or any(first_version(kind) == 3 for kind in PLANT_TABLES if kind in found)
        or not headed.isdisjoint(rules - {"tool", "family"})
    )
    has_only_rates = "jobs" not in found and "lot_size" not in headed
    has_only_rates &= not headed.isdisjoint(("piece_time", "rate"))
    reading.has_labels = reading.is_floor or has_only_rates


def _parts(found: Found, reading: Reading) -> dict[str, list[Part]]:
    """By kind, the values of each sheet that can be read. Stock is part of the products."""
    parts: dict[str, list[Part]] = defaultdict(list)
    known: set[str] = set()
    headed = {
        kind: {
            f for sheet in found.get(kind, ()) for f in best_header(sheet, kind, reading).matches
        }
        for kind in ("jobs", "products", "stock", "routes")
    }
    _look_ahead(found, set().union(*headed.values()), reading)
    for kind, sheet in ((k, sheet) for k in NEEDED for sheet in found.get(k, ())):
        usual = headed["jobs"]
        if kind == "jobs":
            usual = headed["products"] | headed["stock"] | headed["routes"]
        try:
            every = records_in(sheet, kind, known, usual, reading)
        except InputError as error:
            reading.problems += error.problems
            reading.unread.add("products" if kind == "stock" else kind)
            continue
        for records in every:
            table = _values(records, reading)
            if records.kind == "routes" and "tool" in table.columns:
                parts["products"].append(_tools_of_routes(records, table, known))
            parts["products" if records.kind == "stock" else records.kind].append((records, table))
            known.update(n for n in set(table.columns.get("product", ())) if n is not REFUSED)
            reading.machines |= set(table.columns.get("machine", ())) - {None, REFUSED}
            reading.families |= set(table.columns.get("family", ())) - {None, REFUSED}
    ask_about_the_rest(found, known, reading)
    return parts


def _tools_of_routes(records: Records, routes: Table, known: set[str]) -> Part:
    """A tool is its product's, whichever the machine."""
    columns = {"product": routes.columns["product"], "tool": routes.columns.pop("tool")}
    rows = [row for row, name in enumerate(columns["product"]) if name in known]
    own = replace(records, kind="stock", repeats="agree")
    return own, rows_of(Table(columns, routes.place), rows)


def _values(records: Records, reading: Reading) -> Table:
    table = converted(records, reading)
    if records.kind == "setters" and not any(table.columns.values()):
        cause = NO_SETTERS.removeprefix("setters: ")
        ignoring = option("sheet", records.sheet.handle, "ignore")
        reading.problems.append(f"{records.sheet.place}: {cause} ({ignoring})")
    if records.kind in SPAN_TABLES:
        return placed_spans(records, table, reading)
    if records.repeats == "agree":  # the sheet's main table names the gaps
        table.columns["product"][:] = [name or REFUSED for name in table.columns["product"]]
    hints = {}
    if records.row_option and records.option:  # it has a row for each record
        for field in records.cells.keys() & {"product", "time", "day"}:
            hints[field] = f"; {records.option('fill-down', field)} repeats the cell above"
    require_filled(records.kind, table, hints, reading)
    return table


def _check_choices(reading: Reading) -> None:
    """An option that names nothing is a slip, or the export has changed."""
    if reading.unread:
        return
    for keyword in (keyword for keyword in OPTIONS if keyword != "defaults"):
        for choice in (choice for choice in reading.choices(keyword) if not choice.used):
            flag = flag_of(keyword).removeprefix("--")
            parts = (choice.subject, choice.value) if choice.value else (choice.subject,)
            given = option(flag, *parts)
            if keyword in ("ignore", "values") or choice.value == "ignore":
                reading.note(f"{given}: there is nothing of that name")
            elif keyword == "columns":
                reading.problems.append(
                    f"{given}: no table has such a column and such a field; `invmip inspect` lists"
                    " the columns, and docs/tables.md the fields"
                )
            else:
                what = "sheet or file" if keyword == "sheets" else "column"
                reading.problems.append(f"{given}: there is no such {what}")


def _tables(place: str, parts: dict[str, list[Part]], reading: Reading) -> dict[str, Table]:
    """One table of each kind. One that is absent or unreadable is empty."""
    tables = {
        kind: Table({f: [] for f in NEEDED[kind]}, lambda row, field: place) for kind in FIELDS
    }
    tables |= {k: stacked([table for _, table in own]) for k, own in parts.items() if own}
    if parts["products"]:
        tables["products"] = merged_products(parts["products"], reading)
    tables["demands"] = stacked([tables["demands"], backlog_of(tables["products"])])
    check_measures(reading)
    open_demands(tables["demands"], reading)
    settle_rates(tables, parts, reading)
    for records, _ in parts["products"]:
        if records.option and records.cells.keys() >= {"duration", "lot_size"}:
            check_lots(tables["jobs"], tables["products"], records, reading)
    complete_durations(tables["jobs"], tables["products"], reading)
    complete_plant(tables, [table for _, table in parts["changeovers"]], reading)
    check_groups(tables["products"], reading)
    return tables


def _with_all_products(tables: dict[str, Table]) -> Table:
    """A list of stock need not name the products that have none."""
    products = tables["products"]
    named = dict.fromkeys(
        name for kind in ("jobs", "demands") for name in tables[kind].columns["product"]
    )
    listed = {REFUSED, *products.columns["product"]}
    others = Table(
        {"product": [name for name in named if name not in listed]}, lambda row, field: "products"
    )
    return stacked([products, others]) if len(listed) > 1 else products


def _check_format(place: str, tables: dict[str, Table], reading: Reading) -> None:
    """A format that the settings state must have all that the tables have."""
    if reading.format is None:
        return
    versions = {kind: first_version(kind) for kind in tables}
    for kind, table in tables.items():
        for field in (field for field in table.columns if (kind, field) in FIELD):
            is_empty = table.columns[field].count(None) == len(table.columns[field])
            if FIELD[kind, field].version > first_version(kind) and not is_empty:
                versions[field] = FIELD[kind, field].version
    latest = max(versions, key=versions.__getitem__)
    needed = FORMATS[versions[latest] - 1]
    if needed > reading.format:
        reading.problems.append(
            f"{place}: has a plant's {latest}, and the setting format = {reading.format}; set it to"
            f" {needed}, or leave that part out with --sheet or --ignore"
        )


def _note_pauses(tables: dict[str, Table], reading: Reading) -> None:
    closes = not tables.keys().isdisjoint(("shifts", "breaks"))
    if closes and reading.format is None and "may_pause" not in tables["products"].columns:
        forbidding = option("default", "may pause", "no")
        reading.note(f"A batch pauses while its machine is closed; {forbidding} forbids that")


def _may_idle(has_shifts: bool, reading: Reading) -> bool:
    """Machines on shifts may wait, unless the settings of a file that invmip wrote decide."""
    if reading.idle is None and reading.format is None and has_shifts:
        reading.conclude("Machines on shifts may wait between batches; --idle no forbids that")
        return True
    return bool(reading.idle)
