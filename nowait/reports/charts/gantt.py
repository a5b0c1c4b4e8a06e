"""The Gantt chart of a result or a schedule."""

from typing import Literal

from matplotlib.axes import Axes

from nowait.data.stored.schedule_tables import caveat, fault_of, shown_schedule
from nowait.problem.errors import InputError, unknown_name
from nowait.problem.plans.result import Result
from nowait.problem.plans.schedule import Schedule
from nowait.reports import summary
from nowait.reports.charts import canvas
from nowait.reports.charts.canvas import Lettering
from nowait.reports.charts.gantt_drawing import Drawing
from nowait.reports.timeline import Timeline

_VIEWS = ("both", "machines", "jobs")


def plot_gantt(
    result: Result | Schedule,
    ax: Axes | None = None,
    *,
    view: Literal["both", "machines", "jobs"] = "both",
) -> Axes:
    """Draw a result or a schedule on `ax`, or on a new figure of a fitting size.

    Parameters
    ----------
    result : Result or Schedule
        Without a valid plan, the chart shows the closest one or the reason, and says so.
    ax : matplotlib.axes.Axes, optional
        Where to draw. A new figure needs no display, and pyplot does not know it.
    view : {"both", "machines", "jobs"}
        A lane per machine, station or person; a row per job; or both.

    Returns
    -------
    matplotlib.axes.Axes
        Its x values are times in the shop's unit, also where the axis shows clock times.
    """
    if not isinstance(result, Result | Schedule):
        raise InputError(f"expected a Result or a Schedule, not {type(result).__name__}")
    if view not in _VIEWS:
        raise unknown_name("view", view, _VIEWS)
    shop = result.shop
    stations = (str(label) for machine in shop.machines for label in shop.pools.labels(machine))
    families = filter(None, shop.family or ())
    lettering = Lettering([shop.name, *shop.jobs, *shop.machines, *stations, *families])
    if isinstance(result, Schedule):
        schedule: Schedule | None = result
        makespan = summary.how_long(shop.to_units(max(result.ends)), shop)
        alarm, reasons = bool(fault := fault_of(result)), []
        subtitle = f"Makespan {makespan}" + f"; this order {fault}" * alarm
    else:
        schedule, subtitle = shown_schedule(result), summary.verdict(result)
        alarm, reasons = caveat(result) is not None, summary.remarks(result)
    if schedule is None:
        ax = ax or canvas.new_axes(8, 3)
        canvas.dress(ax, summary.title(shop), subtitle, lettering, alarm=alarm)
        canvas.show_message(ax, reasons or ["There is no schedule to draw."], lettering)
        return ax
    chart = Drawing(Timeline(schedule), view, lettering, ax)
    canvas.dress(chart.ax, summary.title(shop), subtitle, lettering, alarm=alarm)
    chart.draw()
    if alarm and reasons:
        canvas.add_footnote(
            chart.ax, "; ".join(line.rstrip(".") for line in reasons) + ".", lettering
        )
    return chart.ax
