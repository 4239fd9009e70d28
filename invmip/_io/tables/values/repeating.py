"""Times such as 0.666666666667, which a formula like =40/60 leaves in a cell."""

from collections.abc import Iterable
from fractions import Fraction

from invmip._core.decimals import DIGITS, Exact, significant_digits
from invmip._io.tables.state import Reading

# A number forgets the zeros it ends in. Seconds, as parts of up to a week, give at most two.
_FEWEST_DIGITS = DIGITS - 2


def whole_seconds(value: Exact, unit: int) -> int | None:
    """The seconds that ``value`` units miss only because their digits were cut, if any."""
    if value <= 0 or unit % value.denominator == 0:
        return None
    digits, power = significant_digits(value)
    if digits < _FEWEST_DIGITS:
        return None
    seconds = round(value * unit)
    last_digit = Fraction(10) ** (power + 1 - DIGITS)
    return seconds if abs(value - Fraction(seconds, unit)) < last_digit else None


def is_cut(value: Exact | float) -> bool:
    """Whether a value fills all digits, as a repeating decimal does."""
    if value <= 0 or value == int(value):
        return False
    digits, power = significant_digits(value)
    # With fewer digits, only a long tail tells it from a figure such as 1234567.891.
    return digits == DIGITS or (digits >= _FEWEST_DIGITS and power < 2)


def note_cut(cells: Iterable[tuple[str, Exact | float]], remedy: str, reading: Reading) -> None:
    """One note for all such cells, each given with its place."""
    found = list(cells)
    if found:
        place, value = found[0]
        others = ""
        if len(found) == 2:
            others = f" (as does {found[1][0]})"
        elif len(found) > 2:
            others = f" (as do {len(found) - 1:,} more)"
        reading.note(
            f"{place}: {float(value):.{DIGITS}g} looks like a repeating decimal{others} and is cut"
            f" to {DIGITS} digits, so a job may end just after a demand is due; to avoid that,"
            f" {remedy}"
        )
