import inspect
import json
from pathlib import Path

import pytest

import invmip
from invmip._io.tables.options import OPTIONS
from tests.io.saved import DEMANDS, JOBS

TABLES = ["--jobs", "in/jobs.csv", "--demands", "in/demands.csv"]


@pytest.fixture(autouse=True)
def _tables(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/jobs.csv").write_text(JOBS)
    (tmp_path / "in/demands.csv").write_text(DEMANDS)


@pytest.mark.parametrize("source", [["in"], TABLES])
def test_the_account_of_reading_goes_to_standard_error(cli, source):
    run = cli("evaluate", *source, "a1,b1", "--json")
    assert json.loads(run.out)["total"] == 6
    assert "jobs.csv: 2 rows; UTF-8, commas" in run.err


@pytest.mark.parametrize(
    "arguments", [["evaluate", "in"], ["solve", "in", *TABLES], ["solve", "in/jobs.csv"]]
)
def test_an_incomplete_or_double_source_is_bad_usage(cli, arguments):
    run = cli(*arguments)
    assert (run.status, run.out) == (2, "")


@pytest.mark.parametrize("source", [["in"], TABLES])
def test_an_input_table_is_never_overwritten(cli, source):
    run = cli("solve", *source, "--output", "in/../in/jobs.csv")
    assert (run.status, Path("in/jobs.csv").read_text()) == (2, JOBS)
    assert "is an input" in run.err


@pytest.mark.parametrize("output", ["plan.xlsx", "plan"])
def test_an_example_is_written_as_tables(cli, output):
    assert cli("example", "supplier", "--output", output).status == 0
    assert invmip.read(output) == invmip.example("supplier")


def test_options_date_an_instance_file():
    invmip.write(invmip.example("paper"), "in.json")
    data = invmip.read("in.json", start="15.03.2027 06:00", time_unit="8 h").to_dict()
    assert (data["start"], data["time_unit"]) == ("2027-03-15T06:00:00", "8 hours")
    with pytest.raises(invmip.InputError, match="give both"):
        invmip.read("in.json", start="2027-03-15")


def test_read_takes_each_option_as_a_keyword():
    others = {"path", "jobs", "demands", "products", "mapping", "on_note"}
    assert inspect.signature(invmip.read).parameters.keys() - others == OPTIONS.keys()
