"""The order in which reports list names."""

import re

_DIGITS = re.compile("([0-9]+)")


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """A sort key that ignores case, and puts "colour 2" before "colour 10"."""
    key = []
    for part in _DIGITS.split(name.casefold()):
        if _DIGITS.fullmatch(part):
            # Numbers are compared by length and digits, since ``int`` refuses thousands of digits.
            digits = part.lstrip("0")
            key.append((len(digits), digits))
        else:
            key.append((0, part))
    return key, name
