"""The page in a real browser."""

import base64
import json
import re
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

import invmip
from tests.report.browser import CHROMIUM, CTRL
from tests.report.cases import DATES, NAMES, doors, named
from tests.report.test_plant import shop

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")

LANES, PRODUCTS = ".lanes .row svg", ".products .row svg"


def place(browser, rows, row, share, down=0.5):
    """A point of a row, at a share of the times in sight."""
    box = browser.boxes(rows)[row]
    return box["x"] + 6 + share * (box["width"] - 12), box["y"] + down * box["height"]


def hover(browser, *where):
    browser.mouse("Moved", *place(browser, *where))
    return " | ".join(browser.texts(".tip strong, .tip dt, .tip dd"))


def in_sight(browser):
    return browser.texts(".range")[0]


def extents(browser, selector, end):
    """The first and the last time that each shape covers, if all times are in sight."""
    (axis,) = browser.boxes(".axis svg")
    scale = end / (axis["width"] - 12)
    return [
        tuple(round((box[side] - axis["x"] - 6) * scale, 1) for side in ("left", "right"))
        for box in browser.boxes(selector)
    ]


def test_a_lane_has_its_shapes_at_their_times_and_details_for_each(show):
    browser = show(shop())
    assert extents(browser, ".lanes .batch", 8) == [(1, 5), (0, 8)]
    for kind, span in {"changeover": (0, 1), "closed": (2, 3), "return": (5, 6)}.items():
        assert extents(browser, f".lanes .{kind}", 8) == [span]
    batch = "Batch a | Product | A | Quantity | 5 | Machine | M1 | From | time 1 | To | time 5"
    batch += " | Work | 3 | Paused | 1"
    assert [hover(browser, LANES, 0, time / 8) for time in (0.5, 4, 2.5, 5.5, 7)] == [
        "Changeover | Products | B → A | From | time 0 | To | time 1 | Work | 1 | Cost | 7",
        batch,
        f"Closed | Machine | M1 | From | time 2 | To | time 3 | Length | 1 | {batch}",
        "Return after a | From | time 5 | To | time 6",
        "",
    ]
    assert hover(browser, PRODUCTS, 0, 4 / 8, 0.96) == batch


def test_stock_and_demands_have_details_in_dates_and_with_order_numbers(show):
    instance = doors(3, 5, **DATES)
    instance._orders = ("<i>PO 7", "")
    browser = show(invmip.solve(instance))
    assert hover(browser, PRODUCTS, 0, 2.5 / 5) == (
        "Stock of door, the plan's peak | Stock | 5"
        " | From | Mon 2027-03-15 08:00 | To | Mon 2027-03-15 09:00"
    )
    assert hover(browser, PRODUCTS, 0, 3 / 5) == (
        "Demand for door | Order | <i>PO 7 | Due | Mon 2027-03-15 09:00 | Quantity | 5"
        " | Stock after | 0"
    )
    assert hover(browser, LANES, 0, 0.1).endswith("Work | 2 h")


def test_buttons_keys_the_wheel_and_dragging_zoom_and_move(show):
    browser = show(invmip.solve(doors(40, 80)))
    assert in_sight(browser) == "time 0 to time 80"
    browser.click("[name=in]")
    assert in_sight(browser) == "time 20 to time 60"
    browser.drag(place(browser, PRODUCTS, 0, 0.25), place(browser, PRODUCTS, 0, 0.5))
    assert in_sight(browser) == "time 10 to time 50"
    browser.press("ArrowRight")
    assert in_sight(browser) == "time 18 to time 58"
    browser.click("[name=later]")
    assert in_sight(browser) == "time 40 to time 80"
    browser.press("0")
    for _ in range(2):
        browser.mouse("Wheel", *place(browser, LANES, 0, 0.5), deltaX=0, deltaY=-99, modifiers=CTRL)
        browser.settle()
    assert in_sight(browser) == "time 20 to time 60"
    browser.click("[name=all]")
    browser.drag(place(browser, ".axis svg", 0, 0.1), place(browser, ".axis svg", 0, 0))
    assert in_sight(browser) == "time 0 to time 8"
    assert extents(browser, ".lanes .batch", 8) == [(0, 2), (2, 4)]
    assert hover(browser, LANES, 0, 3 / 8).startswith("Batch seats")


def test_a_tap_shows_details_and_a_double_click_zooms(show):
    browser = show(invmip.solve(doors(30, 60)))
    x, y = place(browser, PRODUCTS, 0, 0.5)
    browser.send("Input.dispatchTouchEvent", type="touchStart", touchPoints=[{"x": x, "y": y}])
    browser.send("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])
    browser.settle()
    assert browser.texts(".tip strong") == ["Demand for door"]
    for kind in ("Pressed", "Released"):
        browser.mouse(kind, x, y, button="left", clickCount=2)
    assert in_sight(browser) == "time 20 to time 40"


def test_days_and_weeks_begin_at_midnight_and_on_monday_in_any_time_zone(show, browser):
    browser.send("Emulation.setTimezoneOverride", timezoneId="America/New_York")
    show(invmip.solve(doors(4, 720, start="2027-03-03 06:00+01:00", time_unit="hours")))
    browser.click("[name=week]")
    assert in_sight(browser) == "Wed 2027-03-03 06:00 to Wed 2027-03-10 06:00"
    browser.click("[name=later]")
    assert in_sight(browser) == "Mon 2027-03-08 00:00 to Mon 2027-03-15 00:00"
    browser.click("[name=later]")
    browser.click("[name=day]")
    assert in_sight(browser) == "Thu 2027-03-18 00:00 to Fri 2027-03-19 00:00"  # the middle


def test_the_axis_follows_the_plants_clock_through_summer_time(show):
    zoned = {"start": "2027-03-27 00:00", "time_unit": "hours", "time_zone": "Europe/Berlin"}
    browser = show(invmip.solve(doors(4, 95, **zoned)))
    assert in_sight(browser) == "Sat 2027-03-27 00:00 to Wed 2027-03-31 00:00"
    browser.click("[name=day]")
    browser.click("[name=later]")
    assert in_sight(browser) == "Sun 2027-03-28 00:00 to Mon 2027-03-29 00:00"
    ticks = dict(browser.each(".tick", "[node.textContent, +node.dataset.time]"))
    assert (ticks["04:00"], "02:00" in ticks) == (27, False)
    browser.click("[name=later]")
    assert in_sight(browser) == "Mon 2027-03-29 00:00 to Tue 2027-03-30 00:00"


@pytest.mark.parametrize(("unit", "end"), [("seconds", 90_000), ("days", 9000)])
def test_each_tick_lies_at_the_date_it_names_and_none_overlap(show, unit, end):
    browser = show(invmip.solve(doors(4, end, start="2027-03-15 06:10", time_unit=unit)))
    forms = ("%Y", "%b", "%-d", "%a %-d", "%H:%M", "%H:%M:%S")
    for _ in range(8):
        ticks = browser.each(".tick", "[+node.dataset.time, node.textContent]")
        assert len(ticks) >= 2
        for time, label in ticks:
            date = datetime(2027, 3, 15, 6, 10) + timedelta(**{unit: time}, milliseconds=1)
            assert label in [date.strftime(form) for form in forms]
        boxes = browser.boxes(".tick")
        assert all(a["right"] < b["left"] for a, b in pairwise(boxes))
        for _ in range(2):
            browser.run("document.querySelector('[name=in]').click()")
        browser.settle()


def test_a_late_plan_and_a_clash_are_marked_together_or_alone(show):
    instance = doors(2, 3)
    result, clash = invmip.solve(instance, "late"), invmip.explain(instance)
    late = "Late: seat | Due | time 3 | Missing | 5 | All there | time 4 | Delay | 1"
    clashing = "Clash: seat | Needs | 5 in all | By | time 3"

    browser = show(result, drawn=(instance, result.evaluation, clash))
    assert browser.texts(".products small") == ["clash", "clash", "1 late"]
    assert extents(browser, ".products .clash", 4) == [(2, 2), (3, 3)]
    assert hover(browser, PRODUCTS, 1, 3 / 4).endswith(f"Stock after | -5 | {late} | {clashing}")
    assert [hover(browser, LANES, row, 3 / 4) for row in (1, 2)] == [late, clashing]

    show(result, drawn=(instance, None, clash))
    assert browser.boxes("#chart :is(.batch, .stock, .late)") == []
    assert hover(browser, PRODUCTS, 1, 3 / 4).endswith(f"Quantity | 5 | {clashing}")

    show(result, drawn=(instance, result.evaluation))
    browser.click("[name=troubled]")
    assert (browser.texts(".products .name span"), browser.boxes(".clash")) == (["seat"], [])


def test_products_are_in_natural_order_and_can_be_found_and_followed(show):
    browser = show(invmip.solve(named(["colour 10", "colour 2", "white"])))
    assert browser.texts(".products .name") == ["colour 2", "colour 10", "white"]
    browser.click("[name=find]")
    browser.send("Input.insertText", text="COL")
    browser.settle()
    assert browser.texts(".products .name") == ["colour 2", "colour 10"]
    assert extents(browser, ".lanes .faded", 4) == [(2, 3)]
    browser.drag(*[place(browser, LANES, 0, 0.1)] * 2)
    assert browser.texts(".followed .name") == ["colour 10"]
    assert extents(browser, ".lanes .batch:not(.faded)", 4) == [(0, 1)]


def test_names_stay_text_in_the_page_and_the_chart(show):
    names = [*NAMES, "<img src=x>", "<!--<script>", "${a}`", "__proto__", "座席", "a\u2028b"]
    typed = [name.replace("\u2028", "\\u2028") for name in names]
    browser = show(invmip.solve(named(names, **DATES)), height=1400)
    assert browser.texts("h1") == typed[:1]
    assert set(typed) <= set(browser.texts("#schedule td"))
    assert sorted(browser.texts(".products .name")) == sorted(typed)
    for job, name in enumerate(typed):
        details = hover(browser, LANES, 0, (job + 0.5) / (len(names) + 1))
        assert details.startswith(f"Batch {name} | Product | {name} |")
    browser.drag(place(browser, ".axis svg", 0, 0), place(browser, ".axis svg", 0, 0.2))
    assert "<b>x</b>" in browser.texts(".label")
    assert browser.run("document.querySelectorAll('b, img, script').length") == 3
    assert browser.run("document.documentElement.scrollWidth - innerWidth") <= 0


def test_only_the_charts_own_script_may_run(show):
    browser = show(invmip.solve(doors()))
    browser.run("document.body.appendChild(document.createElement('script')).text = 'ran = 1'")
    assert browser.run("window.ran") is None
    assert "Content Security Policy" in json.dumps(browser.errors.pop())


def test_without_scripts_the_page_has_a_picture(show):
    browser = show(invmip.solve(named(NAMES[:3], **DATES)), picture=True, scripts=False)
    assert {*NAMES[:3], "peak 2", "2027-03-15"} <= set(browser.texts("#picture text"))
    assert browser.boxes("#chart") == []
    show(invmip.solve(doors()))
    assert (len(browser.boxes("#chart")), browser.boxes("#picture")) == (1, [])


def test_a_large_plan_draws_only_what_can_be_seen_and_prints_every_row(show):
    large = invmip.solve(invmip.generate(10_000, 60, problem_class="uniform"))
    browser = show(invmip.solve(doors()), drawn=(large.instance, large.evaluation))
    drawn = browser.each(PRODUCTS, "node.childElementCount > 0")
    assert (len(drawn), drawn[0], drawn[-1]) == (60, True, False)
    assert len(browser.boxes("#chart svg *")) < 1000
    assert browser.boxes(".products .demand") == []  # triangles would hide the curves
    count = "document.querySelectorAll('.products .stock').length"
    browser.run(f"addEventListener('beforeprint', () => window.printed = {count})")
    pdf = base64.b64decode(browser.send("Page.printToPDF")["data"])
    assert browser.run("printed") == 60
    assert len(re.findall(rb"/Type /Page\b", pdf)) >= 3


@pytest.mark.parametrize("size", [0, 1e-20, 10**25])
def test_empty_tiny_and_huge_plans_have_a_chart(show, size):
    jobs = [{"job": "j", "product": "p", "duration": size, "quantity": size}] * bool(size)
    browser = show(invmip.solve(invmip.Instance.from_dict({"jobs": jobs, "demands": []})))
    assert len(browser.texts(".tick")) >= 2
    assert extents(browser, ".lanes .batch", 1) == [(0, 1)] * bool(size)
