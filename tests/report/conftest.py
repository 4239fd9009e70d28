import pytest

from invmip._report import canvas, page, plot
from invmip._report.answer import Answer
from invmip._report.chart import chart
from tests.report.browser import Browser


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def show(browser, tmp_path, monkeypatch):
    """Opens a result's page, which must log nothing and ask for nothing.

    The picture for viewers without scripts is slow to draw, and is left blank unless asked for.
    """

    def show(result, *, drawn=None, picture=False, **options):
        if not picture:
            monkeypatch.setattr(plot, "draw", lambda scene: None)
            monkeypatch.setattr(canvas, "svg_text", lambda figure: "<svg></svg>")
        if drawn:
            monkeypatch.setattr(page, "chart", lambda *_: chart(*drawn))
        (tmp_path / "plan.html").write_text(page.page(Answer(result)), encoding="utf-8")
        browser.open(tmp_path / "plan.html", **options)
        return browser

    yield show
    assert (browser.errors, browser.requests) == ([], [])
