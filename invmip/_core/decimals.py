"""Users' decimal numbers to exact integers and back."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from numbers import Integral, Real

import numpy as np

from invmip._core.arrays import Ints, integers, largest
from invmip._core.errors import shown

Number = int | float
Exact = int | Fraction

DIGITS = 12
LARGEST = 10**30


def exact(value: object) -> Exact:
    """The number that a user's value stands for. Raises ValueError with the cause.

    Whole numbers keep every digit. Others keep 12 significant digits, and never fewer than those
    before the point.
    """
    if isinstance(value, bool | np.bool_ | np.timedelta64) or not isinstance(value, Real | Decimal):
        raise ValueError(f"must be a number, not {shown(value)}")
    if isinstance(value, Fraction):
        if abs(value) > LARGEST or exact(float(value)) != value:
            raise ValueError(f"must be a decimal of at most {DIGITS} digits, not {value}")
        return value
    # str gives a float's shortest spelling, so a float32 0.1 is one tenth too.
    number = Decimal(int(value)) if isinstance(value, Integral) else Decimal(str(value))
    if not number.is_finite():
        raise ValueError(f"must be a finite number, not {value}")
    if number and not Decimal("1e-30") <= number.copy_abs() <= LARGEST:
        raise ValueError(f"must be 0 or lie between 1e-30 and 1e30 in size, not {shown(value)}")
    rounded = Fraction(Context(prec=max(DIGITS, number.adjusted() + 1)).plus(number))
    return int_if_whole(rounded)


def int_if_whole(value: Fraction) -> Exact:
    """The same value, as an integer where it is one, since those are much faster."""
    return value.numerator if value.denominator == 1 else value


def common_unit(*columns: Sequence[Exact]) -> tuple[Fraction, list[Ints]]:
    """The largest unit of which every value is a multiple, and the columns counted in it."""
    distinct = set().union(*columns)
    scale = math.lcm(*{value.denominator for value in distinct})
    factor = math.gcd(*(int(value * scale) for value in distinct)) or 1
    if scale > 1 or factor > 1:
        counted = {value: int(value * scale) // factor for value in distinct}
        columns = tuple([counted[value] for value in column] for column in columns)
    magnitude = int(max(distinct, default=0) * scale)
    return Fraction(factor, scale), [integers(np.array(c, object), magnitude) for c in columns]


def plain(value: Exact) -> Number:
    """An exact value as users see it: an int if it is whole, else the nearest float."""
    return value.numerator if value.denominator == 1 else float(value)


def plain_list(counts: Ints, unit: Fraction) -> list[Number]:
    if unit.denominator == 1:
        return (integers(counts, (largest(counts) + 1) * unit.numerator) * unit.numerator).tolist()
    values = counts.tolist()
    converted = {count: plain(count * unit) for count in set(values)}
    return [converted[count] for count in values]


def significant_digits(value: Exact | float) -> tuple[int, int]:
    """The significant digits of a value that is not whole, and the power of ten of the first."""
    number = Decimal(f"{float(value):.{DIGITS}g}")
    return len(number.as_tuple().digits), number.adjusted()
