"""No trouble with the cache of kernels fails a solve, and loading them is off the clock."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numba
import pytest

import invmip
from invmip._core.run.run import COMPILING, Run
from invmip._search.runtime import cache, jit, loading
from invmip._search.shared.binary_search import first_above


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


def compiles():
    """Calls a small kernel as a new process would. Whether it had to be compiled."""
    kernel = jit.kernel(first_above.py_func)
    assert kernel((1, 3, 5), 0, 3, 3) == 2
    return bool(kernel.stats.cache_misses)


def with_zeros_in_the_object_code(stored):
    start = stored.index(b"\x7fELF" if sys.platform == "linux" else b"object") + 4
    return stored[:start] + bytes(200) + stored[start + 200 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: b"",
        lambda stored: stored[: len(stored) // 2],
        lambda stored: stored[::-1],
        with_zeros_in_the_object_code,
    ],
    ids=["empty", "truncated", "garbage", "object code"],
)
def test_a_damaged_file_is_replaced(folder, damage):
    assert compiles()
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_file_that_cannot_be_opened_is_replaced_or_passed_over(folder):
    compiles()
    (file,) = folder.iterdir()
    file.unlink()
    file.symlink_to(file)  # unlike a permission, a loop also stops the superuser
    assert [compiles(), compiles()] == [True, False]
    file.unlink()
    file.mkdir()
    assert [compiles(), compiles()] == [True, True]


def test_kernels_run_where_no_folder_can_be_written(folder, monkeypatch):
    folder.touch()
    assert compiles()
    monkeypatch.setattr(cache, "_folder", lambda: None)
    assert compiles()


def test_kernels_run_on_a_full_disk(folder, monkeypatch):
    def write_a_little(path, data):
        with path.open("wb") as file:
            file.write(data[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(Path, "write_bytes", write_a_little)
        assert compiles()
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize(
    "name",
    [
        "caching.CacheImpl",
        "caching.CacheImpl._locator_classes",
        "compiler.CompileResult._rebuild",
        "compiler.CompileResult._reduce",
        "codegen.CPUCodegen.magic_tuple",
    ],
)
@pytest.mark.parametrize("is_gone", [True, False], ids=["gone", "changed"])
def test_a_private_name_of_numba_costs_only_the_cache(name, is_gone, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "_folder", cache._folder.__wrapped__)
    if is_gone:
        monkeypatch.delattr(f"numba.core.{name}")
    else:
        monkeypatch.setattr(f"numba.core.{name}", lambda: None)
    assert [compiles(), compiles()] == [True, True]


def test_kernels_compile_without_the_private_options_of_numba(folder, monkeypatch):
    for option in ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline"):
        assert jit._known(**{option: True})
        monkeypatch.delattr(f"numba.core.cpu._options_mixin.{option}")
    inner = jit.helper(lambda number: number + 1)
    assert jit.kernel(lambda number: 2 * inner(number))(3) == 8


def test_old_kernels_are_cleared_away(folder):
    folder.mkdir()
    kept = {"beam.cpython-311.pyc", cache._prefix("sequence.dp.beam") + "_expand-0.nbc"}
    old = {
        "beam._expand_0a-1.py311.nbi",
        "beam._expand_0a-1.py311.1.nbc",
        "sequence.dp.beam-0-x-0.nbc",
    }
    for name in kept | old | {"-.nbc", "x.nbi.tmp.0"}:
        (folder / name).touch()
    compiles()
    names = {file.name for file in folder.iterdir()}
    assert {name for name in names if "first_above" not in name} == kept


def test_a_kernel_is_renewed_by_just_the_modules_that_it_imports(tmp_path, monkeypatch):
    root = shutil.copytree(
        cache._ROOT, tmp_path / "s", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(cache, "_ROOT", root)

    def renews(edited):
        before = cache._prefix.__wrapped__("sequence.dp.beam")
        with (root / edited).open("a") as file:
            file.write("\n")
        return cache._prefix.__wrapped__("sequence.dp.beam") != before

    assert all(map(renews, ["sequence/dp/beam.py", "shared/binary_search.py", "runtime/simd.py"]))
    assert not any(map(renews, ["sequence/portfolio.py", "sequence/lagrangian/overlap.py"]))


def test_two_processes_fill_one_cache_at_once(tmp_path):
    code = (
        "from invmip._search.shared.binary_search import first_above as f;"
        "from invmip._search.runtime.jit import kernel;"
        "k = kernel(f.py_func); print(k((1, 3, 5), 0, 3, 3), len(k.stats.cache_misses))"
    )
    command, options = [sys.executable, "-c", code], {"env": with_cache(tmp_path), "text": True}
    both = [subprocess.Popen(command, stdout=subprocess.PIPE, **options) for _ in range(2)]
    assert [process.communicate()[0].split()[0] for process in both] == ["2", "2"]
    assert subprocess.check_output(command, **options).split() == ["2", "0"]


def with_cache(folder):
    return os.environ | {"NUMBA_CACHE_DIR": str(folder)}


def test_loading_is_outside_the_limit_and_is_not_called_a_compile(tmp_path, monkeypatch):
    """The family's import takes 100 s on a mock clock, and its warm-up as much again."""
    (tmp_path / "slow_family.py").write_text(
        "import time\ntime.skip()\ndef warm_up():\n    yield time.skip()\nWARM_UPS = [warm_up]\n"
    )
    seen = []
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(time, "monotonic", lambda: 1.0 + 100 * len(seen))
    monkeypatch.setattr(time, "skip", lambda: seen.append(run.activity), raising=False)
    run = Run(invmip.example("paper")._problem, "total", time_limit=1)
    loading.load_kernels(run, "slow_family")
    loading.load_kernels(run, "slow_family")
    assert (seen, run.remaining) == (["", ""], 1)


def test_the_entry_to_the_search_imports_no_compiler():
    code = "import sys, invmip._search.method; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_only_a_compile_is_announced_and_an_emptied_file_is_compiled_again(tmp_path):
    invmip.write(invmip.generate(22, 3), tmp_path / "in.json")
    command = [sys.executable, "-m", "invmip", "solve", tmp_path / "in.json", "--json"]

    def announces():
        ran = subprocess.run(
            command, capture_output=True, text=True, env=with_cache(tmp_path), check=True
        )
        assert json.loads(ran.stdout)["status"] == "optimal"
        return COMPILING in ran.stderr

    assert [announces(), announces()] == [True, False]
    next(tmp_path.rglob("sequence.dp.beam-*expand*.nbc")).write_bytes(b"")
    assert announces()
