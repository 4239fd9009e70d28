"""What a solver says is checked, and what it leaves behind is removed.

A fake CBC plays the endings that the real one reaches only by the luck of the clock.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest

import invmip
from invmip._mip.backend import trust
from invmip._mip.solving import pool
from invmip._models import _compile
from tests.reference import paper

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the fake solver is a script")

PROGRAM = """
import os, pathlib, signal, sys, time
if "-solve" not in sys.argv:
    sys.exit(print("Version: 2.10.8\\nNo match for AMPL"))
here = pathlib.Path(__file__).parent
after = lambda flag: sys.argv[sys.argv.index(flag) + 1]

def answer(log, status, values=()):
    print(log)
    rows = [f"{c} x{c + 2} {value} 0" for c, value in enumerate(values)]
    pathlib.Path(after("-solu")).write_text("\\n".join([status, "0 c_e_x1_ 0 0", *rows]))

def wait(on_interrupt):
    signal.signal(signal.SIGINT, on_interrupt)
    (here / "pid").write_text(str(os.getpid()))
    time.sleep(60)

exec((here / "play").read_text())
"""
INFEASIBLE = 'answer("Pre-processing says infeasible", "Integer infeasible - objective value 0")'
HANG = "wait(signal.SIG_IGN)"


@pytest.fixture(scope="module")
def fake(tmp_path_factory):
    """A folder with the fake program, and with the temporary folder of the solves."""
    folder = tmp_path_factory.mktemp("fake")
    (folder / "cbc").write_text(f"#!{sys.executable}\n{PROGRAM}")
    (folder / "cbc").chmod(0o755)
    (folder / "temp").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(folder), prepend=os.pathsep)
        patch.setenv("TMPDIR", str(folder / "temp"))
        patch.setattr(tempfile, "tempdir", None)
        pool._dismiss()  # a kept worker has the old PATH
        yield folder
        pool._dismiss()


@pytest.fixture
def solve(fake):
    """Solves the paper's example, whose optimum is 10, with a CBC that runs the given code."""
    (fake / "pid").unlink(missing_ok=True)

    def play(code, time_limit=60, **options):
        (fake / "play").write_text(code)
        model = invmip.build_model(paper())
        return invmip.solve_model(model, time_limit, solver="cbc", **options)

    return play


def interrupt_once_running(fake):
    def progress(_):
        if (fake / "pid").exists():
            raise KeyboardInterrupt

    return progress


def assert_nothing_is_left(fake):
    def running():
        try:
            return psutil.Process(int((fake / "pid").read_text())).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    give_up = time.monotonic() + 20
    while running() or list((fake / "temp").iterdir()):
        assert time.monotonic() < give_up
        time.sleep(0.05)


def test_infeasible_is_believed_only_well_within_the_limit(solve):
    assert solve(INFEASIBLE).status == "infeasible"
    late = f"time.sleep(0.6 * float(after('-sec'))); {INFEASIBLE}"
    assert solve(late, time_limit=3).status == "unknown"


def test_a_crash_is_an_error_unless_the_time_was_running_out(solve):
    with pytest.raises(invmip.InputError, match="failed on this model"):
        solve("sys.exit(1)")
    start = invmip.solve(paper(), "feasibility").sequence
    late = "time.sleep(0.6 * float(after('-sec'))); sys.exit(1)"
    assert solve(late, time_limit=8, start=start).status == "feasible"


@pytest.mark.parametrize(
    "log",
    [
        "Result - Optimal solution found (within gap tolerance)\nLower bound: 8.000",
        "Cbc0044I Reduced cost fixing - 9 rows, 9 columns - restarting search",
    ],
)
def test_optimal_within_a_gap_gives_only_the_bound_that_was_proven(solve, log):
    log += "\nOptimal - objective value 10"
    assert solve(f"answer({log!r}, 'Optimal - objective value 10')", gap=0.2).bound == 8


def test_infeasible_is_not_believed_after_ctrl_c(solve, fake):
    code = f"wait(lambda *_: sys.exit({INFEASIBLE}))"
    assert solve(code, progress=interrupt_once_running(fake)).status == "unknown"


@pytest.mark.parametrize("value", [0, 0.5, 1])
def test_a_point_that_breaks_the_model_is_dropped(solve, value):
    status = "Stopped on time (no integer solution - continuous used) - objective value 3"
    result = solve(f"answer('', {status!r}, [{value}] * 5)")
    assert result.status == "unknown"
    assert any("breaks the model" in note for note in result.notes)


@pytest.mark.parametrize(
    "log",
    [
        "Optimal - objective value 5\nResult - User ctrl-c\nObjective value: 900",
        "Continuous objective value is 1.23457e+06 - 0.1 seconds",
    ],
)
def test_an_unfinished_search_gets_no_bound_from_other_lines_of_the_log(solve, log):
    assert solve(f"answer({log!r}, 'Stopped on time - objective value 900')").bound == 0


def test_a_solver_that_is_killed_leaves_nothing(solve, fake):
    assert solve(HANG, progress=interrupt_once_running(fake)).status == "unknown"
    assert_nothing_is_left(fake)


def test_a_worker_that_dies_leaves_nothing(solve, fake):
    code = f"(here / 'pid').write_text(str(os.getpid())); os.kill(os.getppid(), 9); {HANG}"
    with pytest.raises(pool.WorkerLost):
        solve(code)
    assert_nothing_is_left(fake)


def test_a_caller_that_is_killed_leaves_nothing(fake):
    (fake / "pid").unlink(missing_ok=True)
    (fake / "play").write_text(HANG)
    script = f"""
import os, invmip
die = lambda _: os.path.exists({str(fake / "pid")!r}) and os.kill(os.getpid(), 9)
invmip.solve(invmip.example("paper"), method="position", solver="cbc", progress=die)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == -signal.SIGKILL
    assert_nothing_is_left(fake)


@pytest.mark.parametrize(
    ("switch", "flow", "feasible"),
    [
        (1, 5, True),
        (1 - 1e-7, 5, True),
        (0, 0, True),
        (0.5, 5, False),  # not an integer
        (2, 5, False),  # above its bound
        (1, -0.001, False),  # below its bound
        (0, 0.001, False),  # breaks the row
        (1e-6, 5, False),  # keeps the row only until the switch is rounded
        (1, np.nan, False),
    ],
)
def test_a_point_is_checked_against_rows_bounds_and_integrality(switch, flow, feasible):
    model = invmip.build_model(paper())
    model.switch, model.flow = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, None))
    model.big_m = pyo.Constraint(expr=model.flow <= 10**7 * model.switch)
    invmip.solve_model(model)
    model.switch.set_value(switch, skip_validation=True)
    model.flow.set_value(flow, skip_validation=True)
    compiled = _compile(model, model.objective.expr)
    point = np.array([*(variable.value for variable in compiled.variables), 1], dtype=float)
    assert trust.satisfies(compiled.matrix, point) == feasible
