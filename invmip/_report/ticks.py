"""The time axis of a picture."""

from matplotlib.ticker import MaxNLocator

from invmip._core.instance import Instance


def time_ticks(instance: Instance, end: float) -> tuple[list[float], list[str], str]:
    """Places, their labels and the axis' title."""
    locator = MaxNLocator(10, steps=[1, 2, 5, 10])
    ticks = [float(t) for t in locator.tick_values(0, end) if 0 <= t <= end * (1 + 1e-9)]
    return ticks, [f"{tick:.8g}" for tick in ticks], "time"
