import html
import json
import os
import re
import shutil
import subprocess

import pytest

import invmip
from tests.report.cases import DATES, NAMES, doors, named, without_schedule

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)

# The report forbids scripts, so a second page holds it in a frame and looks at what was rendered.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="plan.html" width="1100" height="800" onload="
  const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  const shown = selector => all(selector).filter(node => node.getBoundingClientRect().width > 0);
  document.querySelector('pre').textContent = JSON.stringify({
    title: page.querySelector('h1').innerText,
    rows: shown('#schedule tbody tr').map(row => [...row.cells].map(cell => cell.innerText)),
    drawn: shown('svg text').map(node => node.textContent),
    chart: page.querySelector('svg').getBoundingClientRect().toJSON(),
    foreign: all('b, img, script:not(#result)').length,
    fetched: this.contentWindow.performance.getEntriesByType('resource').length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })"></iframe><pre></pre>"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
def test_a_browser_shows_the_schedule_the_charts_and_names_as_typed(tmp_path):
    names = [*NAMES, "<img src=x>", "座席"]
    invmip.solve(named(names, **DATES)).save(tmp_path / "plan.html")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", dom)[1]))
    assert seen["title"] == names[0]
    assert [row[:2] for row in seen["rows"]] == [[name, name] for name in names]
    assert seen["rows"][1][2:] == ["1", "2", "2", "2027-03-15 07:00", "2027-03-15 08:00"]
    assert {*names, "peak 2", "2027-03-15"} <= set(seen["drawn"])
    assert min(seen["chart"]["width"], seen["chart"]["height"]) > 600
    assert (seen["foreign"], seen["fetched"], seen["overflow"]) == (0, 0, 0)


def page_of(result, tmp_path):
    result.save(tmp_path / "plan.html")
    return (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_the_page_refers_to_no_other_file_and_escapes_names(tmp_path):
    page = page_of(invmip.solve(named()), tmp_path)
    links = re.findall(r'(?:href="|src="|url\()(.{5})', page)
    assert links
    assert all(link.startswith(("#", "data:")) for link in links)
    assert ("<b>" in page, page.count("</script>")) == (False, 1)


def test_the_page_says_why_there_is_no_plan(tmp_path):
    page = page_of(without_schedule("infeasible"), tmp_path)
    assert re.search("<p>By time 3, door and seat need 4 units of machine time", page)
    assert "<h2>Schedule" not in page


def test_the_page_says_how_much_later_the_plan_could_start(tmp_path):
    page = page_of(invmip.solve(doors(4, 7, **DATES)), tmp_path)
    assert "<p>The whole plan could start 2 hours later, at 2027-03-15 08:00" in page


def test_a_notebook_shows_the_facts_and_the_first_jobs():
    view = invmip.solve(named([*NAMES, *map(str, range(30 - len(NAMES)))]))._repr_html_()
    assert all(f">{name}</td>" in html.unescape(view) for name in NAMES)
    assert "<b>" not in view
    assert "Proven best" in view
    assert "and 10 more" in view
    assert "may still exist" in without_schedule("unknown")._repr_html_()
