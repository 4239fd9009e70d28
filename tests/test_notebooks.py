import json
import re
import sys
from pathlib import Path

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """The name of a kernel that runs this interpreter, whatever kernels the user has."""
    folder = tmp_path / "jupyter" / "kernels" / "under-test"
    folder.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": folder.name, "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    return folder.name


# An absolute path on Unix or Windows, or one from the home folder. "</td>" and "a/b/c" are none.
LOCAL_PATH = re.compile(r"(?<![\w</.:])~?/[\w.-]+/|\b[A-Za-z]:\\|file://")


@pytest.mark.parametrize("text", ["/home/a/b.py:3: Warning", "at ~/x/y", r"C:\Users", "file:///a"])
def test_a_local_path_is_recognised(text):
    assert LOCAL_PATH.search(text)


@pytest.mark.parametrize("number", range(6))
def test_a_notebook_is_stored_with_its_pictures_and_without_local_paths(number):
    """To store the outputs again: jupyter execute --inplace notebooks/*.ipynb"""
    notebook = nbformat.read(NOTEBOOKS[number], 4)
    assert_pictures(notebook)
    assert NOTEBOOKS[number].stat().st_size < 250_000
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        assert output.output_type != "error"
        texts = [text for kind, text in output.get("data", {}).items() if kind != "image/png"]
        assert not LOCAL_PATH.search("\n".join([output.get("text", ""), *texts]))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_top_to_bottom_and_draws_its_pictures(path, kernel, tmp_path):
    notebook = nbformat.read(path, 4)
    client = nbclient.NotebookClient(notebook, kernel_name=kernel, timeout=600)
    client.skip_cells_with_tag = "slow"  # a whole experiment, like those that bench's tests run
    client.execute(cwd=str(tmp_path))
    assert_pictures(notebook)


def assert_pictures(notebook):
    drawing = [cell for cell in notebook.cells if cell.source.endswith((".plot()", "plt.show()"))]
    assert drawing
    for cell in drawing:
        pictures = [output for output in cell.outputs if "image/png" in output.get("data", {})]
        assert len(pictures) == 1, cell.source
