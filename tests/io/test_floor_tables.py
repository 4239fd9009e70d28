"""The floor's rules in tables: as invmip writes them, and in planners' words."""

import random
from pathlib import Path

import pytest

import invmip
from tests.io.answering import keywords, readings
from tests.io.test_plant_doubts import MONDAY, PRESSES, WEEK, name_of, save
from tests.plant_reference import tiny_plant

DATED = {"start": "2027-03-15 06:00", "time_unit": "hours"}
AUTUMN = {"start": "2027-10-30 23:00", "time_unit": "hours", "time_zone": "Europe/Berlin"}
FAMILIES = {"products": "Item,Family|A,light|B,light|C,dark"}


def drawn_floor(seed):
    """In autumn, the clock shows 02:00 at time 3 and at time 4."""
    draw = random.Random(seed)
    data = tiny_plant(seed) | [{}, DATED, AUTUMN][seed % 3]
    machines = [None, *(row["machine"] for row in data.get("machines", ()))]
    for product in data["products"]:
        product["tool"] = draw.choice([None, "T", "007", "T "])
        product["family"] = draw.choice([None, "light", "Total"])
        product["min_run"] = draw.choice([0, 2.5])
        product["may_pause"] = draw.random() < 0.6
        product["hold_time"] = draw.choice([0, 1.5])
        product["safety_time"] = draw.choice([0, 2])
    data["products"][0]["family"] = "light"
    row = {"from": "light", "to": "light", "machine": draw.choice(machines)}
    row |= draw.choice([{"forbidden": True}, {"time": 2}, {}])
    data["changeovers"] = [*data.get("changeovers", ()), row]
    data["tools"] = [{"tool": "007", "copies": draw.randint(1, 2)}]
    spans = [{"start": 1, "end": 1}, {"start": 3, "end": 4}, {"start": 18, "end": 42}]
    data["overtime"] = [draw.choice(spans) | {"machine": draw.choice(machines)}]
    setters = [*spans, {}, {"start": 4}, {"end": 18}, {"count": 0}]
    if "start" in data:
        setters += [
            {"day": "sat"},
            {"day": "mon", "end": "14:00"},
            {"day": "tue", "start": "06:00"},
        ]
        setters += [{"day": "sun", "start": "22:00", "end": "06:00"}]
    data["setters"] = [{"start": 5, "end": 9, "count": 2}, *draw.sample(setters, 4)]
    return invmip.Instance.from_dict(data)


@pytest.mark.parametrize("seed", range(18))
def test_a_floor_reads_back(seed):
    instance = drawn_floor(seed)
    for path in ("plan.xlsx", "plan"):
        invmip.write(instance, path)
        assert invmip.read(path) == instance


def test_a_folder_keeps_no_table_of_an_older_floor():
    invmip.write(drawn_floor(1), "plan")
    invmip.write(invmip.example("press-shop"), "plan")
    assert invmip.read("plan") == invmip.example("press-shop")
    assert "time_zone" not in Path("plan/settings.csv").read_text()


def test_options_keep_a_floor_s_format_and_clock():
    invmip.write(drawn_floor(2), "plan.json")
    invmip.write(drawn_floor(2), "plan.xlsx")
    for path in ("plan.json", "plan.xlsx"):
        data = invmip.read(path, start="2027-03-15 06:00", idle=True).to_dict()
        assert (data["format"], data["time_zone"]) == ("invmip/3", "Europe/Berlin")
        assert data["start"] == "2027-03-15T06:00:00+01:00"
    invmip.write(invmip.example("paper"), "paper.json")
    assert invmip.read("paper.json", **AUTUMN).to_dict()["start"] == "2027-10-30T23:00:00+02:00"
    assert invmip.read("paper.json", idle=False).to_dict()["format"] == "invmip/1"


def test_dates_follow_the_time_zone():
    tables = {
        "settings": "start,2027-03-27 12:00|time unit,hours|Time zone,Europe/Berlin",
        "demands": "product,due,quantity|A,2027-03-28 12:00,1",
        "breaks": "Start,Duration (h)|2027-03-28 01:00,4",
    }
    data = invmip.read(save(tables)).to_dict()
    assert (data["demands"][0]["time"], data["breaks"]) == (23, [{"start": 13, "end": 17}])


def rows(kind, *fields):
    def measure(instance):
        return {tuple(row.get(f) for f in fields) for row in instance.to_dict().get(kind, ())}

    return measure


def of_products(field):
    return lambda instance: [row.get(field) for row in instance.to_dict()["products"]]


def changes(instance):
    """By pair and machine: the time, the cost, and whether it is forbidden."""
    found = {}
    for row in instance.to_dict()["changeovers"]:
        key = " ".join(filter(None, map(row.get, ("from", "to", "machine"))))
        found[key] = (row["time"], row["cost"], row.get("forbidden", False))
    return found


def times(instance):
    return {key: "no" if own[2] else own[0] for key, own in changes(instance).items()}


SETTERS = rows("setters", "day", "start", "end", "count")
OVERTIME = rows("overtime", "start", "end", "machine")
TOOLS = rows("tools", "tool", "copies")
EARLY = {(day, "06:00", "14:00", 1) for day in ("mon", "tue", "wed")}
MOULDS = PRESSES | {"products": "Item,Mould no,Mould name|A,7,Lid|B,7,Lid|C,,"}


@pytest.mark.parametrize(
    ("tables", "measure", "right"),
    [
        (MOULDS, of_products("tool"), ["7", "7", None]),
        (MOULDS | {"Moulds": "Mould,Copies,Location|7,2,Rack 1"}, TOOLS, {("7", 2)}),
        (PRESSES | {"Dies": "Part,Die,Copies|A,D,2|B,D,2|C,E,"}, TOOLS, {("D", 2)}),
        (
            PRESSES | {"routes": "Item,Press,Die|A,Press 1,D|A,Press 2,D|B,Press 1,E|C,Press 1,"},
            of_products("tool"),
            ["D", "E", None],
        ),
        ({"products": "Item,QA hold (min)|A,90|B,"}, of_products("hold_time"), [1.5, 0, 0]),
        ({"products": "Item,Safety days|A,2"}, of_products("safety_time"), [48, 0, 0]),
        ({"products": "Item,Can pause|A,no|B,yes"}, of_products("may_pause"), [False, True, True]),
        (
            {"products": "Item,Uninterruptible|A,x|B,"},
            of_products("may_pause"),
            [False, True, True],
        ),
        ({"Setters": "Setter,Day,From,To|Ann,Mon-Wed,6:00,14:00"}, SETTERS, EARLY),
        ({"Setter roster": "Name,Mon,Tue,Wed,Thu|Ann,6-14,6-14,6-14,off"}, SETTERS, EARLY),
        ({"setters": "Hours,Mon,Tue,Wed,Thu|6-14,x,x,x,"}, SETTERS, EARLY),
        ({"shifts": "Day,Hours,Setters|Mon-Wed,6-14,1|Mon-Wed,14-22,"}, SETTERS, EARLY),
        ({"setters": "Name,Day,Hours,count|Ann,Mon-Wed,6-14,1|Total,,,1"}, SETTERS, EARLY),
        ({"setters": "Count|2"}, SETTERS, {(None, 0, None, 2)}),
        (
            {"setters": "Day,From,To,People|Mon-Wed,6:00,14:00,|2027-03-20,22:00,6:00,2"},
            SETTERS,
            EARLY | {(None, 142, 150, 2)},
        ),
        (
            {"setters": "From,To|Sat 06:00,Sun 14:00"},
            SETTERS,
            {("sat", "06:00", "24:00", 1), ("sun", "00:00", "14:00", 1)},
        ),
        (
            PRESSES
            | {"Extra shifts": "Date,From,To,Press,Reason|20.3.2027,6:00,14:00,Press 2,Rush"},
            OVERTIME,
            {(126, 134, "Press 2")},
        ),
        (
            FAMILIES | {"Cleaning matrix": "From \\ To (min),light,dark|light,30,0|dark,never,-"},
            times,
            {"light light": 0.5, "light dark": 0, "dark light": "no"},
        ),
        (
            PRESSES | FAMILIES | {"changeovers": "From family,To,Line,Time|dark,A,Press 1,2|,C,,1"},
            times,
            {"dark A Press 1": 2, "C": 1},
        ),
        (
            PRESSES | {"Changeovers Press 1": ",A,B|A,,1|B,2,", "CIP": "Press 2,A,B|A,,3|B,4,"},
            times,
            {"A B Press 1": 1, "B A Press 1": 2, "A B Press 2": 3, "B A Press 2": 4},
        ),
        (
            PRESSES | {"changeovers": "Machine,From,A,B|Press 1,A,,1|Press 1,B,2,|Press 2,A,,3"},
            times,
            {"A B Press 1": 1, "B A Press 1": 2, "A B Press 2": 3},
        ),
        ({"changeovers": "From,To,Time,Allowed|A,B,1,yes|B,A,,no"}, times, {"A B": 1, "B A": "no"}),
        (
            FAMILIES
            | {
                "changeovers": ",A,C|A,,1|C,2,",
                "Changeover costs": ",light,dark|light,,5|dark,6,",
                "Forbidden changeovers": "From,To|dark,light",
            },
            changes,
            {
                "A C": (1, 5, False),
                "C A": (2, 6, True),
                "light dark": (0, 5, False),
                "dark light": (0, 6, True),
            },
        ),
    ],
    ids=name_of,
)
def test_a_rule_in_planners_words_is_read_without_a_question(tables, measure, right):
    ((instance, answers),) = readings(save({"shifts": WEEK} | tables), MONDAY)
    assert (answers, measure(instance)) == (0, right)


@pytest.mark.parametrize(
    "tables",
    [
        {"products": "Item,Family,Tool|A,A,T|B,,T|C,dark,"},
        {"jobs": "job,product,duration,quantity,Die,Machine|a,A,2,1,D,M|b,B,2,1,E,M|c,C,2,1,F,M"},
        {"demands": "product,due,quantity,Family,BOM no|A,90,1,x,7|B,90,1,y,8|C,90,1,y,9"},
        {"Groups": "Item,Family|A,light"},
    ],
    ids=name_of,
)
def test_a_tool_or_family_that_only_describes_makes_no_floor(tables):
    assert invmip.read(save(tables)).to_dict() == invmip.read(save({}, "x")).to_dict() | {
        "name": "plan"
    }


@pytest.mark.parametrize(
    ("tables", "measure", "right"),
    [
        ({"products": "Item,May pause|A,x|B,|C,x"}, of_products("may_pause"), [True, False, True]),
        ({"products": "Item,Safety stock (days)|A,2"}, of_products("safety_time"), [48, 0, 0]),
        ({"products": "Item,Rest (h)|A,2"}, of_products("hold_time"), [2, 0, 0]),
        (
            {
                "products": "Item,Colour|A,white|B,black",
                "changeovers": "From,To,Time|black,white,2",
            },
            of_products("family"),
            ["white", "black", None],
        ),
        (PRESSES | {"Sheet7": "Item,Mould|A,M|B,M"}, of_products("tool"), ["M", "M", None]),
        ({"Crew": "Day,From,To|Mon-Wed,6:00,14:00"}, SETTERS, EARLY),
        ({"Saturdays": "Date,From,To|2027-03-20,6:00,14:00"}, OVERTIME, {(126, 134, None)}),
        (
            {"setters": "Name,Day,Hours,Note|Ann,Mon-Wed,6-14,|Bob,Mon,6-22,on leave"},
            SETTERS,
            EARLY,
        ),
        (
            {"stock": "Item,Lot,On hand,Best before|A,1,5,2027-03-14|A,2,7,2027-03-20"},
            of_products("initial_stock"),
            [7, 0, 0],
        ),
    ],
    ids=name_of,
)
def test_a_doubtful_rule_is_asked_about_and_the_right_reading_is_offered(tables, measure, right):
    found = readings(save({"shifts": WEEK} | tables), MONDAY)
    assert all(answers for _, answers in found)
    assert right in [measure(instance) for instance, _ in found]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"products": "Item,Made from|A,B"}, "column B: 'Made from' is about components"),
        ({"products": "Item,Shelf life|A,short"}, "column B: 'Shelf life' is about shelf life"),
        ({"jobs": "job,product,duration,quantity,Predecessor|a,A,2,1,b"}, "is about precedence"),
        ({"Bill of materials": "Item,Part|A,B"}, "materials.csv: is about components"),
        ({"Links": "Job,Depends on|a,b"}, "Links.csv: is about precedence"),
        ({"stock": "Item,On hand,QA hold|A,5,2"}, "column C: 'QA hold' is not understood"),
        ({"products": "Item,May pause|A,maybe"}, "row 2, column B (may_pause): must be yes or no"),
        (
            {"products": "Item,Family|A,B|B,dark", "changeovers": "To,Time|dark,1"},
            "row 2, column B (family): 'B' is also a product",
        ),
        (MOULDS | {"tools": "Tool,Copies|7,0"}, "row 2, column B (copies): must be above 0"),
        (MOULDS | {"tools": "Tool,State|7,in repair"}, "column B: 'State' says 'in repair'"),
        (MOULDS | {"maintenance": "Date,Mould|2027-03-17,M7"}, "column B: 'Mould' is not"),
        ({"setters": "Day,Hours,Count|Mon,6-14,0"}, "row 2, column C (count): no setter ever"),
        ({"setters": "Day,Hours,Count|Mon,6-14,1.5"}, "column C (count): must be a whole number"),
        ({"setters": "Day,Hours,People|Mon,6-14,2|,,2"}, "row 3, start: is missing"),
        (PRESSES | {"products": "Item,Die|A,D 1|B,d1"}, "column B (tool): 'd1' differs from 'D 1'"),
        ({"changeovers": "From,To,Time,Allowed|A,B,,yes"}, "row 2, column C: is empty"),
        ({"setters": "Day,From,To"}, "no setter ever comes"),
        ({"setters": "Name,Day,Hours|Ann,Mon,6-14|Bob,,"}, "row 3, start: is missing"),
        ({"setters": "Name,Day,From,To|Ann,Mon,6:00,"}, "row 2, column D (end): is missing"),
        ({"setters": "Day,Shift|Mon-Fri,Early"}, "column B: 'Shift' says 'Early'"),
        (PRESSES | {"setters": "Day,Hours,Machine|Mon,6-14,Press 1"}, "'Machine' is not"),
        ({"overtime": "Day,From,To|Sat,6:00,14:00"}, "row 2, column A (day): needs a date"),
        ({"overtime": "Date|2027-03-20"}, "row 2, column A (date): has no hours"),
        ({"settings": "time zone,Europe/Berln"}, "did you mean 'Europe/Berlin'"),
        (MOULDS | {"settings": "format,invmip/2"}, "set it to invmip/3"),
        (
            FAMILIES
            | {"Parts": "Item,Mould change|A,1", "Changeover costs": "From,To,Cost|dark,light,5"},
            "row 2, column B (to): replaces what another table says under 'time'",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_rule_that_cannot_be_read_is_named_by_its_place(tables, words):
    (problem,) = invmip.inspect(save(tables), **keywords(MONDAY)).problems
    assert words in problem


def test_a_default_fills_what_the_tables_leave_open():
    path = save({"products": "Item,Hold time (h)|A,1|B,"})
    defaults = {"may pause": False, "QA hold (min)": 30}
    instance = invmip.read(path, defaults=defaults, **keywords(MONDAY))
    assert of_products("hold_time")(instance) == [1, 0.5, 0.5]
    assert of_products("may_pause")(instance) == [False] * 3
    with pytest.raises(invmip.InputError, match=r"--default may_paws=no: .* mean 'may pause'"):
        invmip.read(path, defaults={"may_paws": "no"})
