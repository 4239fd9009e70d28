import re
from pathlib import Path

import pytest

import invmip
from invmip import experiments, polynomial

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    path: path.read_text("utf-8") for path in ROOT.glob("**/*.md") if ".venv" not in path.parts
}


@pytest.mark.parametrize(
    "name",
    [
        "README",
        "docs/api",
        "docs/results",
        "docs/replanning",
        "docs/plant",
        "docs/algorithms",
        "docs/formulations",
        "docs/studies",
    ],
)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", PAGES[ROOT / f"{name}.md"], re.DOTALL)
    assert examples
    exec("\n".join(examples), {})


def test_every_link_leads_to_a_file():
    for path, text in PAGES.items():
        for target in re.findall(r"\]\(([\w./-]+)[)#]", text):
            assert (path.parent / target).exists(), f"{path.name}: {target}"


def test_every_link_to_a_section_leads_to_a_heading():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([\w./-]*)#([\w-]+)\)", text):
            page = PAGES[(path.parent / target).resolve() if target else path]
            headings = re.findall(r"^#+ (.*)", page.lower(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
            assert anchor in anchors, f"{path.name}: {target}#{anchor}"


def test_every_public_name_is_documented():
    manual = "".join(PAGES.values())
    for package in (invmip, experiments, polynomial):
        assert [name for name in package.__all__ if not re.search(rf"\b{name}\b", manual)] == []
