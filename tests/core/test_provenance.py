import json
import random

import numpy as np
import openpyxl
import pytest

import invmip
from invmip._core.run.provenance import hash_of

PLANT = invmip.generate(8, 3, 1, shape="press-shop", machines=2, extras=True)


def test_the_hashes_that_papers_cite_stay_as_they_are():
    assert hash_of(invmip.example("paper")) == "593182abe39208e9ca5f"
    assert hash_of(invmip.example("press-shop")) == "bb53782cef44c8856be5"


@pytest.mark.parametrize("instance", [invmip.generate(8, 3, 1, extras=True), PLANT])
def test_name_row_order_and_file_format_do_not_count(tmp_path, instance):
    data = instance.to_dict() | {"name": "another"}
    for rows in data.values():
        if isinstance(rows, list):
            random.Random(1).shuffle(rows)
    shuffled = invmip.Instance.from_dict(data)
    assert shuffled.to_dict()["jobs"] != instance.to_dict()["jobs"]
    for name in ("a.json", "a.xlsx", "folder"):
        invmip.write(shuffled, tmp_path / name)
        assert hash_of(invmip.read(tmp_path / name)) == hash_of(instance)


def test_every_number_and_setting_counts():
    data = PLANT.to_dict()
    changed = [data, data | {"idle": False}, data | {"start": "2031-01-01"}]
    changed.append(data | {"demands": data["demands"] + data["demands"][:1] * 2})
    for table, rows in data.items():
        if isinstance(rows, list):
            for field, value in rows[0].items():
                if not isinstance(value, str):
                    changed.append(data | {table: [rows[0] | {field: value + 0.5}, *rows[1:]]})
    assert len(changed) > 14
    assert len({hash_of(invmip.Instance.from_dict(each)) for each in changed}) == len(changed)


def test_a_result_and_its_files_say_where_they_came_from(tmp_path):
    paper = invmip.example("paper")
    result = invmip.solve(paper, "max-then-total", seed=np.int64(7))
    assert "instance_hash" not in vars(result)  # a solve does not pay for it
    assert (result.seed, result.versions["numpy"]) == (7, np.__version__)
    expected = {"instance_hash": hash_of(paper), "seed": 7}
    result.save(tmp_path / "a.json")
    saved = json.loads((tmp_path / "a.json").read_text())
    assert saved == saved | expected | {"versions": result.versions}
    result.save(tmp_path / "a.xlsx")
    summary = dict(openpyxl.load_workbook(tmp_path / "a.xlsx")["Summary"].values)
    assert summary == summary | expected
    assert summary["versions"].startswith(f"invmip {invmip.__version__}, python 3.")
