"""The page as a planner uses it: the first screen, a phone, the printer and the keyboard."""

import base64
import re

import pytest

from tests.report.browser import CHROMIUM
from tests.report.cases import DATES, moulding, named, scheduled
from tests.report.test_chart import LANES, hover, in_sight

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")

CALL = ["SO1", "cap", "Mon 2027-03-15 15:00", "3 h", "300", "1000", "Mon 2027-03-15 18:00"]


def on_screen(browser, selector):
    """The texts of what lies wholly within the window, with nothing in front of its middle."""
    test = """(box => box.top >= 0 && box.left >= 0 && box.bottom <= innerHeight + 1
        && box.right <= innerWidth
        && node.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2))
        && node.textContent)(node.getBoundingClientRect())"""
    return [text for text in browser.each(selector, test) if text is not False]


def focus(browser, selector):
    browser.run(f"document.querySelector('{selector}').focus()")


def printed_pages(browser):
    pdf = base64.b64decode(browser.send("Page.printToPDF")["data"])
    return len(re.findall(rb"/Type /Page\b", pdf))


@pytest.mark.parametrize(("width", "height"), [(1366, 650), (390, 750)])
def test_the_first_screen_says_whom_to_call_on_a_desk_and_on_a_phone(show, width, height):
    browser = show(moulding(), width=width, height=height, at="html")
    assert on_screen(browser, "#overview .value")[:3] == ["2 of 3", "0 of 1", "2 hours"]
    assert on_screen(browser, "#overview dt")[3:] == ["Average stock", "Load"]
    assert on_screen(browser, "#late td") == CALL
    assert not {"Gap", "Lower bound"} & set(on_screen(browser, "th"))
    assert {"Gap", "Lower bound"} <= set(browser.texts("#summary th"))
    assert browser.run("document.documentElement.scrollWidth - innerWidth") <= 0
    label = browser.each("#late td", "getComputedStyle(node, '::before').content")[3]
    assert label == ('"Late by"' if width == 390 else "none")


def test_one_shift_or_one_machine_is_chosen_by_keyboard_and_printed_alone(show):
    browser = show(moulding(), at="#dispatch")
    assert printed_pages(browser) > 4
    focus(browser, "[name=period]")
    browser.press("ArrowDown")
    assert printed_pages(browser) == 1
    browser.send("Emulation.setEmulatedMedia", media="print")
    shift = "Mon 2027-03-15, 06:00–14:00"
    assert browser.texts("h1, h2") == ["Dispatch lists"]
    assert [text.split("Moulding")[1] for text in browser.texts(".title")] == [
        f"Setters · {shift}",
        f"P1 · {shift}1 late order waits for cap",
        f"P2 · {shift}",
    ]
    assert browser.texts("#setters td:nth-child(5)") == ["lid"]
    assert len(browser.texts("td.done")) == 3

    browser.send("Emulation.setEmulatedMedia", media="")
    focus(browser, "[name=period]")
    browser.press("ArrowDown")
    assert browser.texts("#setters td") == ["No changeover is planned."]
    focus(browser, "[name=machine]")
    for _ in ("the setters", "P1", "P2"):
        browser.press("ArrowDown")
    assert browser.texts("#dispatch td:nth-child(3)") == ["run", "stop"]
    assert printed_pages(browser) == 1


def test_paper_has_the_folded_tables_and_the_rows_after_the_first(show):
    names = [f"p{number}" for number in range(201)]
    browser = show(scheduled(named(names, **DATES), names[::-1]), scripts=False)
    assert (len(browser.texts("#late tbody tr")), browser.texts("#orders td")) == (10, [])
    browser.send("Emulation.setEmulatedMedia", media="print")
    assert [len(browser.texts(f"#{name} tbody tr")) for name in ("late", "orders")] == [100, 201]


def test_the_search_moves_to_an_order_or_a_job(show):
    browser = show(moulding())
    assert hover(browser, LANES, 1, 1.5 / 40).endswith("Run starts | Mon 2027-03-15 15:00")
    assert hover(browser, LANES, 0, 5 / 40).endswith("Out of hold | Mon 2027-03-15 18:00")
    focus(browser, "[name=find]")
    browser.type("plug-0")
    assert in_sight(browser) == "Tue 2027-03-16 10:00 to Tue 2027-03-16 22:00"
    assert len(browser.boxes(".lanes .marked")) == 1
    browser.run("document.activeElement.select()")
    browser.type("so")
    for _ in ("SO2", "SO1"):
        browser.press("Enter")
    assert browser.texts(".found")[0].startswith("Order SO1: cap, due Mon 2027-03-15 15:00 (2 of 3")
    assert in_sight(browser) == "Mon 2027-03-15 09:00 to Mon 2027-03-15 21:00"
    assert len(browser.boxes(".followed .marked")) == 1
    browser.run("document.activeElement.select()")
    browser.type("lid-3")
    assert browser.texts(".found")[0].startswith("Run 2: lid on P2")


def test_a_product_is_followed_by_keyboard_and_its_stock_stays_in_sight(show):
    names = [f"p{number}" for number in range(30)]
    instance = named(names, idle=True, machines=[{"machine": f"m{n}"} for n in range(30)])
    rows = [{"job": name, "machine": f"m{n}", "start": n} for n, name in enumerate(names)]
    browser = show(scheduled(instance, rows), height=600)
    focus(browser, "[name=find]")
    for key in ("Tab", "Tab", "Enter"):
        browser.press(key)
    assert browser.texts("[aria-pressed=true]") == ["p1"]
    for far_away in ("#chart", ".products .row:last-child"):
        browser.run(f"document.querySelector('{far_away}').scrollIntoView({{block: 'start'}})")
        browser.run("scrollBy(0, -250)" if "row" in far_away else "")
        browser.settle()
        assert on_screen(browser, ".followed button") == ["p1"]
        assert len(browser.boxes(".followed .stock")) == 1
    browser.press("Escape")
    assert browser.boxes(".followed") == []


def test_after_back_the_controls_show_what_is_applied(show):
    browser = show(moulding())
    browser.click("[name=troubled]")
    focus(browser, "[name=find]")
    browser.type("ca")
    focus(browser, "[name=machine]")
    browser.press("ArrowDown")
    browser.leave_and_come_back()
    controls = "[name=find], [name=troubled], [name=machine]"
    is_set = browser.each(controls, "node.type == 'checkbox' ? node.checked : node.value != ''")
    is_applied = [len(browser.texts(".products .name")) == 1] * 2
    assert is_set == [*is_applied, len(browser.texts("article")) == 1]
