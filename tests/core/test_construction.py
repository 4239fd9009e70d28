import invmip
from invmip._core.construction import first_orders


def test_dealing_jobs_out_evenly_holds_far_less_stock_than_quick_jobs_first():
    problem = invmip.generate(2000, 10)._problem
    quick_first, *others = map(problem.score, first_orders(problem))
    assert min(score.total for score in others if score) < quick_first.total / 3
