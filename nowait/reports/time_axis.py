"""A time axis with round numbers, or round clock times if the shop has an origin."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from fractions import Fraction

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator

from nowait.problem.shop.instance import SECONDS_PER_UNIT, Instance
from nowait.reports.charts import canvas

_DAY = SECONDS_PER_UNIT["days"]
_CLOCK_STEPS = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 12)),
    *(_DAY * days for days in (1, 2, 7, 14, 28)),
)


def set_time_axis(ax: Axes, shop: Instance) -> None:
    locator = _TimeLocator(shop, ax)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: locator.labels().get(x, f"{x:,.6g}")))
    ax.grid(axis="x", color=canvas.RULE, linewidth=0.6)
    if shop.origin is None:
        label = f"Time ({shop.unit})" if shop.unit else "Time"
        ax.set_xlabel(label, color=canvas.MUTED, fontsize=9)


class _TimeLocator(Locator):
    """Follows the range in view, so that zooming works."""

    def __init__(self, shop: Instance, ax: Axes) -> None:
        self.shop, self.ax = shop, ax

    def labels(self) -> dict[float, str]:
        left, right = sorted(self.ax.get_xlim())
        room = max(58, canvas.text_width(f"{right:,.0f}", 8.5) + 14)
        return axis_ticks(self.shop, left, right, canvas.size_in_points(self.ax)[0] / room)

    def __call__(self) -> Sequence[float]:
        return list(self.labels())


def axis_ticks(shop: Instance, left: float, right: float, count: float) -> dict[float, str]:
    """At most about `count` times with their labels."""
    rough = (right - left) / max(count, 3)
    if rough <= 0:
        return {}
    try:
        if ticks := _clock_ticks(shop, left, right, rough):
            return ticks
    except OverflowError:  # off the calendar, so plain numbers must do
        pass
    return {time: f"{time:,.12g}" for time in _multiples(_round_step(rough), left, right)}


def _clock_ticks(shop: Instance, left: float, right: float, rough: float) -> dict[float, str]:
    """A label's second line gives the day, or the year, wherever that changes."""
    if shop.origin is None or shop.unit is None:
        return {}
    unit = SECONDS_PER_UNIT[shop.unit]
    step = next(
        (step for step in _CLOCK_STEPS if step >= rough * unit),
        _DAY * _round_step(rough * unit / _DAY),
    )
    axis, midnight = shop.axis, datetime.combine(shop.origin.date(), datetime.min.time())
    offset, low, high = (
        (axis.clock(time).replace(tzinfo=None) - midnight).total_seconds()
        for time in (0, left, right)
    )
    ticks, previous = {}, None
    for seconds in _multiples(step, low, high):
        clock = midnight + timedelta(seconds=seconds)
        fine, coarse = f"{clock.day} {clock:%b}", str(clock.year)
        if step < _DAY:
            coarse = f"{clock:%a} {fine}"
            fine = clock.strftime("%H:%M:%S" if step < 60 else "%H:%M")
        # A blank second line keeps the first lines level.
        place = float(axis.true_time(Fraction(seconds - offset) / unit))
        ticks[place] = f"{fine}\n{' ' if coarse == previous else coarse}"
        previous = coarse
    return ticks


def _round_step(rough: float) -> float:
    power = 10 ** math.floor(math.log10(rough))
    return next((factor * power for factor in (1, 2, 5) if factor * power >= rough), 10 * power)


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
