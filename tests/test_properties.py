"""What must hold for every method, on instances that Hypothesis shapes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import invmip
from invmip._methods import METHODS
from tests.reference import OBJECTIVES, assert_solved, build, optima

pytestmark = pytest.mark.parametrize("method", METHODS)
objectives = st.sampled_from(OBJECTIVES)


@st.composite
def instances(draw, uniform):
    few = st.integers(1, 5)
    span, trip = draw(few), draw(st.integers(0, 2))
    lots, products = {name: draw(few) for name in "AB"}, {}
    for name in "AB":
        safety = draw(st.integers(0, 2))
        products[name] = {
            "weight": draw(st.integers(0, 3)),
            "safety_stock": safety,
            "initial_stock": safety + draw(st.integers(0, 2)),
            "return_time": trip if uniform else draw(st.integers(0, 2)),
        }
    jobs, demands, clock = [], [], 0
    for name in draw(st.lists(st.sampled_from("AB"), min_size=2, max_size=5)):
        jobs.append((name, span, lots[name]) if uniform else (name, draw(few), draw(few)))
        clock += jobs[-1][1]
        late, less = draw(st.integers(-1, 9)), draw(st.integers(0, 1))
        demands.append((name, clock + late, jobs[-1][2] - less))
        clock += products[name]["return_time"]
    return build(draw(st.permutations(jobs)), demands, **products)


@given(data=st.data(), objective=objectives)
def test_methods_agree_with_enumeration(method, data, objective):
    instance = data.draw(instances(method == "polynomial"))
    assert_solved(invmip.solve(instance, objective, method), optima(instance))


@given(data=st.data(), objective=objectives)
def test_names_and_row_order_do_not_matter(method, data, objective):
    instance = data.draw(instances(method == "polynomial"))
    changed = instance.to_dict()
    for kind in ("products", "jobs", "demands"):
        for row in changed[kind]:
            row["product"] = {"A": "z <=1", "B": "007"}[row["product"]]
            if "job" in row:
                row["job"] = f"grün {9 - int(row['job'][1:])}"
        changed[kind] = data.draw(st.permutations(changed[kind]))
    result = invmip.solve(invmip.Instance.from_dict(changed), objective, method)
    assert_solved(result, optima(instance))


@given(
    data=st.data(),
    objective=st.sampled_from(["total", "max"]),
    factors=st.tuples(*[st.sampled_from([0.1, 0.25, 3, 3600])] * 3),
)
def test_scaling_scales_the_answer(method, data, objective, factors):
    instance = data.draw(instances(method == "polynomial"))
    time, quantity, weight = factors
    by_field = {"duration": time, "time": time, "return_time": time, "weight": weight}
    changed = instance.to_dict()
    for row in [*changed["products"], *changed["jobs"], *changed["demands"]]:
        for field in row.keys() - {"job", "product"}:
            row[field] *= by_field.get(field, quantity)
    before = invmip.solve(instance, objective, method)
    after = invmip.solve(invmip.Instance.from_dict(changed), objective, method)
    assert after.status == before.status
    if before.status == "optimal":
        factor = quantity * weight * (time if objective == "total" else 1)
        assert after.objective == pytest.approx(before.objective * factor, rel=1e-12)


@given(data=st.data(), objective=st.sampled_from(["total", "max"]), gap=st.sampled_from([0, 0.5]))
def test_no_bound_exceeds_a_schedule(method, data, objective, gap):
    instance, seen = data.draw(instances(method == "polynomial")), []
    result = invmip.solve(instance, objective, method, gap=gap, progress=seen.append)
    assert "contradictions" not in result.statistics
    if best := optima(instance):
        assert all(step.bound <= best[objective] <= result.objective for step in [*seen, result])
        assert result.gap <= gap
