"""The convergence chart: the best value and the bound as the search went on."""

import numpy as np
from matplotlib.axes import Axes

from nowait.data.stored.schedule_tables import caveat, goal_name
from nowait.problem.errors import InputError
from nowait.problem.plans.result import Result
from nowait.reports import summary
from nowait.reports.charts import canvas


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the best objective and the bound over the time of the search.

    Parameters
    ----------
    result : Result
        Its `trace` is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A new figure needs no display, and pyplot does not know it.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.
    """
    if not isinstance(result, Result):
        raise InputError(f"expected a Result, not {type(result).__name__}")
    ax = ax or canvas.new_axes(8, 4.5)
    shop = result.shop
    lettering = canvas.Lettering([shop.name, *summary.remarks(result)])
    alarm = caveat(result) is not None
    subtitle = "Infeasible" if result.status == "infeasible" else summary.verdict(result)
    canvas.dress(ax, summary.title(shop), subtitle, lettering, alarm=alarm)
    points = np.array(result.trace, dtype=float).reshape(-1, 3)  # None becomes NaN
    if np.isnan(points[:, 1:]).all():
        lines = ["The run recorded no value and no bound.", *summary.remarks(result)[:3]]
        canvas.show_message(ax, lines, lettering)
        return ax
    # The last values hold until the run ends.
    last = [max(result.seconds, points[-1, 0]), *points[-1, 1:]]
    seconds, best, bound = np.vstack([points, last]).T
    if (bound > 0).any():
        bound[bound == 0] = np.nan  # it says nothing, and would flatten the rest
    for values, colour, label in (
        (best, canvas.BLUE, "best schedule"),
        (bound, canvas.GREEN, "lower bound"),
    ):
        if not np.isnan(values).all():
            changes = np.append(True, values[1:] != values[:-1]).tolist()
            marks = {"marker": "o", "markersize": 3.5, "markevery": changes}
            ax.step(seconds, values, where="post", color=colour, label=label, **marks)
    ax.fill_between(seconds, bound, best, step="post", color=canvas.BLUE, alpha=0.08, linewidth=0)
    ax.set_xlim(left=0)
    canvas.label_axes(ax, "Seconds", goal_name(result))
    ax.legend(frameon=False, fontsize=9, labelcolor=canvas.INK)
    return ax
