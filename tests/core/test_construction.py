import invmip
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.construction import first_orders


def test_dealing_jobs_out_evenly_holds_far_less_stock_than_quick_jobs_first():
    problem = invmip.generate(2000, 10)._problem
    quick_first, *others = (problem.score(Schedule(order)) for order in first_orders(problem))
    assert min(score.total for score in others if score) < quick_first.total / 3
