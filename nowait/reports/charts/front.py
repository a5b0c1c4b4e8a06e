"""The chart of a Pareto front."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nowait.problem.errors import InputError
from nowait.reports import summary
from nowait.reports.charts import canvas
from nowait.solvers.fronts.front import Front


def plot_front(front: Front, ax: Axes | None = None) -> Axes:
    """Draw the points of `front` on `ax`, or on a new figure. Unproven points are hollow.

    Parameters
    ----------
    front : Front
        What `pareto` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A new figure needs no display, and pyplot does not know it.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.
    """
    if not isinstance(front, Front):
        raise InputError(f"expected the Front of pareto, not {type(front).__name__}")
    ax = ax or canvas.new_axes(7.5, 5)
    reasons = [front.diagnosis.message] if front.diagnosis else front.notes
    lettering = canvas.Lettering([front.shop.name, *reasons])
    state = "The whole Pareto front" if front.complete else "Incomplete Pareto front"
    subtitle = f"{state}: {summary.counted(len(front.points), 'point')}"
    if front.points and not front.complete:
        subtitle += f", {sum(point.proven for point in front.points):,} proven"
    if front.complete and not front.points:
        subtitle = "Infeasible: no valid order exists"
    canvas.dress(ax, summary.title(front.shop), subtitle, lettering, alarm=not front.points)
    if not front.points:
        canvas.show_message(ax, reasons or ["No schedule was found."], lettering)
        return ax
    # Steps, because a straight line would suggest schedules between the points.
    across, up = zip(*(point.values for point in front.points), strict=True)
    ax.step(across, up, where="post", color=canvas.BLUE, alpha=0.35, linewidth=1.2)
    for proven, label, fill in ((True, "proven", canvas.BLUE), (False, "not proven", "white")):
        if values := [point.values for point in front.points if point.proven == proven]:
            x, y = zip(*values, strict=True)
            size = 6 if len(front.points) <= 60 else 3.5
            ax.plot(
                x, y, "o", color=canvas.BLUE, markerfacecolor=fill, markersize=size, label=label
            )
    canvas.label_axes(ax, *front.objectives)
    for axis, numbers in ((ax.xaxis, across), (ax.yaxis, up)):
        whole = all(isinstance(number, int) for number in numbers)
        axis.set_major_locator(MaxNLocator(7, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1))
    if not front.complete:
        ax.legend(frameon=False, fontsize=9, labelcolor=canvas.INK)
    return ax
