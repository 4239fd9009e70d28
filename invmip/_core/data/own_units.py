"""The units of time that a user stated, where an instance has to count in a smaller one."""

from typing import NamedTuple


class OwnUnits(NamedTuple):
    """Each is a number of seconds. Only what people read is given in them."""

    counted: int
    """The unit of the instance's times, in which they are all exact."""
    time: int
    """The unit that the user chose for times."""
    weight: int
    """The time for which a weight is stated. A total over it is in the user's money."""
