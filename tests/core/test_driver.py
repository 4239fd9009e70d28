import _thread
import threading

import pytest

from invmip import InputError
from invmip._core.files import replacing
from invmip._core.run.driver import drive
from invmip._core.run.run import Run
from tests.reference import paper

BEST = [0, 2, 4, 3, 1]


def driven(method, **options):
    instance = paper()
    return drive(instance, Run(instance._problem, "total", **options), method)


@pytest.mark.parametrize("interrupt", [False, True])
def test_a_method_that_hangs_is_left_behind_with_its_findings_kept(interrupt):
    release = threading.Event()

    def hang(run):
        run.raise_bound(4)
        run.offer(BEST)
        if interrupt:
            _thread.interrupt_main()
        release.wait()

    result = driven(hang, time_limit=None if interrupt else 0.1)
    release.set()
    assert (result.status, result.bound, result.interrupted) == ("feasible", 4, interrupt)
    assert result.objective == result.evaluation.total


def test_a_bound_is_kept_without_a_schedule():
    result = driven(lambda run: run.raise_bound(7))
    assert (result.status, result.bound, result.gap, result.schedule) == ("unknown", 7, None, None)


@pytest.mark.parametrize("lie", [Run.prove_infeasible, lambda run: run.raise_bound(99)])
def test_a_proof_that_a_schedule_refutes_is_withdrawn(lie):
    result = driven(lambda run: (lie(run), run.offer(BEST)))
    assert (result.status, result.bound) == ("feasible", 0)
    assert "contradicts" in result.notes[0]


@pytest.mark.parametrize("order", [[2, 3, 4, 0, 1], [0, 2, 2, 3, 1], [0, 2]])
def test_a_bad_order_is_not_taken(order):
    assert driven(lambda run: run.offer(order)).sequence is None


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def fill_the_disk():
        with replacing(tmp_path / "plan") as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "plan").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        fill_the_disk()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
