"""The rules that may be to blame where there is no schedule: how each is lifted, and named.

They work on an instance's checked tables. A new rule of the plant needs one entry in ``RULES``.
"""

from collections.abc import Callable
from typing import NamedTuple

from invmip._advice.words import Words, listed
from invmip._core.data.fields import FIELD
from invmip._core.data.schema import Columns
from invmip._core.decimals import Exact, plain
from invmip._core.text import number, printable

Tables = dict[str, Columns]


class Rule(NamedTuple):
    name: str
    """In words, as a whole."""
    parts: Callable[[Tables], list[int]]
    """The rows that state it; none if the instance does not use it."""
    lift: Callable[[Tables, set[int]], Tables]
    """The tables that change if these rows no longer restrict anything."""
    describe: Callable[[Tables, int, Words], str] | None = None
    """One of these rows in words. None if the rule is named only as a whole."""


def _column(
    name: str, table: str, field: str, describe: Callable[[Tables, int, Words], str] | None = None
) -> Rule:
    """A rule that is a column, and is lifted by its default."""
    default = FIELD[table, field].default

    def parts(tables: Tables) -> list[int]:
        return [row for row, value in enumerate(tables[table][field]) if value != default]

    def lift(tables: Tables, rows: set[int]) -> Tables:
        column = tables[table][field]
        lifted = [default if row in rows else value for row, value in enumerate(column)]
        return {table: tables[table] | {field: lifted}}

    return Rule(name, parts, lift, describe)


def _table(
    name: str, table: str, describe: Callable[[Tables, int, Words], str] | None = None
) -> Rule:
    """A rule that is a table, and is lifted by leaving out its rows."""

    def parts(tables: Tables) -> list[int]:
        return list(range(max(map(len, tables[table].values()))))

    def lift(tables: Tables, rows: set[int]) -> Tables:
        kept = {
            field: [value for row, value in enumerate(column) if row not in rows]
            for field, column in tables[table].items()
        }
        return {table: kept}

    return Rule(name, parts, lift, describe)


def _routed_products(tables: Tables) -> list[int]:
    routed = set(tables["routes"]["product"])
    return [row for row, name in enumerate(tables["products"]["product"]) if name in routed]


def _paces(tables: Tables) -> dict[tuple[str, str], Exact]:
    """By product and machine."""
    routes = tables["routes"]
    pairs = zip(routes["product"], routes["machine"], strict=True)
    return dict(zip(pairs, routes["pace"], strict=True))


def _lift_routes(tables: Tables, rows: set[int]) -> Tables:
    """These products may run anywhere. A pace below 1 stays, since it only helps."""
    freed = dict.fromkeys(tables["products"]["product"][row] for row in sorted(rows))
    routes = {}
    for product in freed:
        for machine in tables["machines"]["machine"]:
            routes[product, machine] = (product, machine, 1, None)
    for product, machine, pace, round_to in zip(*tables["routes"].values(), strict=True):
        if product not in freed or pace < 1:
            routes[product, machine] = (product, machine, pace, round_to)
    columns = map(list, zip(*routes.values(), strict=True))
    return {"routes": dict(zip(tables["routes"], columns, strict=True))}


def _route(tables: Tables, row: int, words: Words) -> str:
    product = tables["products"]["product"][row]
    machines = []
    for (routed, machine), pace in _paces(tables).items():
        if routed == product:
            slower = f" at pace {float(pace):g}" if pace > 1 else ""
            machines.append(printable(machine) + slower)
    return f"{words.product(row)} on {listed(machines)}"


def _break(tables: Tables, row: int, words: Words) -> str:
    breaks = tables["breaks"]
    text = (
        f"from {words.clock.date(breaks['start'][row])} to {words.clock.date(breaks['end'][row])}"
    )
    machine = breaks["machine"][row]
    return text if machine is None else f"{printable(machine)} {text}"


def _earliest_start(tables: Tables, row: int, words: Words) -> str:
    return f"{words.job(row)} at {words.clock.date(tables['jobs']['earliest_start'][row])}"


def _tie(tables: Tables, row: int, words: Words) -> str:
    return f"{words.job(row)} to {printable(tables['jobs']['machine'][row])}"


def _product(tables: Tables, row: int, words: Words) -> str:
    return words.product(row)


def _least_run(tables: Tables, row: int, words: Words) -> str:
    return f"{number(plain(tables['products']['min_run'][row]))} of {words.product(row)}"


def _length_of(field: str) -> Callable[[Tables, int, Words], str]:
    def describe(tables: Tables, row: int, words: Words) -> str:
        return f"{words.length(tables['products'][field][row])} for {words.product(row)}"

    return describe


def _forbidden(tables: Tables, row: int, words: Words) -> str:
    changeovers = tables["changeovers"]
    text = f"to {printable(changeovers['to'][row])}"
    if (before := changeovers["from"][row]) is not None:
        text = f"from {printable(before)} {text}"
    if (machine := changeovers["machine"][row]) is not None:
        text += f" on {printable(machine)}"
    return text


def _first_users(tables: Tables) -> list[int]:
    """Each tool stands for itself by the first product that needs it."""
    first: dict[str, int] = {}
    for row, tool in enumerate(tables["products"]["tool"]):
        if tool is not None:
            first.setdefault(tool, row)
    return list(first.values())


def _lift_tools(tables: Tables, rows: set[int]) -> Tables:
    tools = tables["products"]["tool"]
    lifted = {tools[row] for row in rows}
    kept = [None if tool in lifted else tool for tool in tools]
    return {"products": tables["products"] | {"tool": kept}}


def _tool(tables: Tables, row: int, words: Words) -> str:
    tool = tables["products"]["tool"][row]
    copies = dict(zip(tables["tools"]["tool"], tables["tools"]["copies"], strict=True)).get(tool, 1)
    count = "one copy" if copies == 1 else f"{copies} copies"
    return f"{count} of {printable(tool)}"


NO_IDLING = Rule(
    "the ban on idling",
    parts=lambda tables: [] if tables["settings"]["idle"][0] else [0],
    lift=lambda tables, rows: {"settings": {"idle": [True]}},
)
EARLIEST_STARTS = _column("the earliest starts", "jobs", "earliest_start", _earliest_start)

RULES = (
    NO_IDLING,  # first, since without it to lift any other rule can only help
    _column("the return times", "products", "return_time", _product),
    _column("the safety stocks", "products", "safety_stock", _product),
    _column("the safety times", "products", "safety_time", _length_of("safety_time")),
    _column("the hold times", "products", "hold_time", _length_of("hold_time")),
    _column("the least runs", "products", "min_run", _least_run),
    _column("the ban on pausing", "products", "may_pause", _product),
    Rule("the tools", _first_users, _lift_tools, _tool),
    _table("the setters", "setters"),
    _column("the forbidden changeovers", "changeovers", "forbidden", _forbidden),
    _table("the shifts", "shifts"),
    _table("the breaks", "breaks", _break),
    _column("the changeovers", "changeovers", "time"),
    Rule("the routes", _routed_products, _lift_routes, _route),
    _column("the ties of jobs to machines", "jobs", "machine", _tie),
    EARLIEST_STARTS,
)
