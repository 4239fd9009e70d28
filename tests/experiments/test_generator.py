import pytest

import invmip
from tests.reference import CLASSES, optima


@pytest.mark.parametrize("extras", [False, True])
@pytest.mark.parametrize("kind", CLASSES)
def test_feasibility_holds_by_construction(kind, extras):
    for seed in range(12):
        options = {"problem_class": kind, "extras": extras, "tightness": seed / 11}
        assert optima(invmip.generate(1 + seed % 4, 2, seed, **options)) is not None
        assert optima(invmip.generate(1 + seed % 4, 2, seed, feasible=False, **options)) is None


@pytest.mark.parametrize("kind", CLASSES)
def test_class_and_ranges_are_as_asked(kind):
    instance = invmip.generate(
        40, 4, problem_class=kind, durations=(5, 9), quantities=(100, 900), extras=True
    )
    assert instance.problem_class.name == kind
    assert instance.jobs["product"].nunique() == 4
    assert instance.jobs.duration.between(5, 9).all()
    assert instance.jobs.quantity.between(100, 900).all()


def test_the_seed_decides():
    assert invmip.generate(seed=3) == invmip.generate(seed=3)
    assert not invmip.generate(seed=3).jobs.equals(invmip.generate(seed=4).jobs)


def test_full_tightness_needs_no_stock():
    assert optima(invmip.generate(5, 2, tightness=1)) == {"total": 0, "max": 0}


def test_bad_arguments_are_all_named():
    with pytest.raises(invmip.InputError) as caught:
        invmip.generate(0, durations=(5, 2), problem_class="genral")
    assert [p.split(":")[0] for p in caught.value.problems] == [
        "jobs",
        "problem_class",
        "durations, greatest",
    ]
