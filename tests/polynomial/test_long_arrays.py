"""The paths of the array helpers that only large instances take."""

from bisect import bisect_right

import numpy as np
import pytest

from invmip._core.arrays import first_above, stable_order

LENGTH = 3000


@pytest.mark.parametrize("span", [1, 50, 2**24, 2**25, 2**59])
def test_stable_order_sorts_by_each_key_and_then_by_index(span):
    major, minor = np.random.default_rng(1).integers(-span, span, (2, 40))
    major, minor = np.resize(major[:7], LENGTH), np.resize(minor, LENGTH)
    expected = sorted(range(LENGTH), key=lambda i: (major[i], minor[i]))
    assert stable_order(major, minor).tolist() == expected
    assert stable_order(major.astype(object), minor).tolist() == expected
    for key in (minor, np.sort(minor)):
        assert stable_order(key).tolist() == sorted(range(LENGTH), key=key.__getitem__)


@pytest.mark.parametrize("span", [30, 2**59])
def test_first_above_answers_unsorted_queries_in_their_order(span):
    rng = np.random.default_rng(2)
    group, of_group = rng.integers(0, 9, (2, LENGTH))
    values, than = rng.integers(-span, span, (2, LENGTH))
    rows = sorted(zip(group.tolist(), values.tolist(), strict=True))
    found = first_above(*np.array(rows).T, of_group, than)
    assert found.tolist() == [bisect_right(rows, q) for q in zip(of_group, than, strict=True)]
