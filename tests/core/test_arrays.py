import numpy as np
import pytest

from invmip._core.arrays import exact_dot, exact_sum


@pytest.mark.parametrize("bits", [(20, 30), (31, 31), (59, 5), (45, 44), (62, 27), (62, 62)])
def test_sums_and_dot_products_are_exact_beyond_int64(bits):
    dice = np.random.default_rng(0)
    for sign in (0, -1):
        left, right = (dice.integers(sign * 2**width, 2**width, 500) for width in bits)
        assert exact_sum(left) == sum(left.tolist())
        products = map(int.__mul__, left.tolist(), right.tolist())
        assert exact_dot(left, right) == exact_dot(right, left) == sum(products)
