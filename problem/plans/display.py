"""A result as HTML, for notebooks. All of the user's text is escaped."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from nowait.problem.plans.schedule import Schedule

_ROWS_AT_EACH_END = 10
_MOST_MESSAGES = 10


def card(facts: Mapping[str, object], messages: Sequence[str], body: str) -> str:
    """The facts in one row, then the messages, then `body`, which is HTML."""
    known = {name: value for name, value in facts.items() if value is not None}
    parts = [f"<table>{html_row(known, 'th')}{html_row(known.values())}</table>"]
    parts += [f"<p>{escape(message)}</p>" for message in messages[:_MOST_MESSAGES]]
    if len(messages) > _MOST_MESSAGES:
        parts.append(f"<p>{len(messages) - _MOST_MESSAGES} more are in <code>notes</code>.</p>")
    # The classes keep a notebook from reading the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}{body}</div>'


def jobs_html(schedule: Schedule) -> str:
    """A row and a bar for each job."""
    shop, span = schedule.shop, max(*schedule.ends, 1)
    extras: dict[str, Mapping[str, object]] = {
        "late by": schedule.late,
        "past deadline by": schedule.missed,
        "kept": dict.fromkeys(shop.kept, "yes"),
    }
    extras = {name: values for name, values in extras.items() if values}
    rows = [html_row(["", "job", "start", "end", *extras, ""], "th")]
    hidden = range(_ROWS_AT_EACH_END, shop.n - _ROWS_AT_EACH_END)
    for position, job in enumerate(schedule.sequence):
        if len(hidden) > 1 and position in hidden:
            if position == hidden.start:
                rows.append(html_row(["", f"{len(hidden)} more jobs"]))
            continue
        start, end = schedule.starts[position], schedule.ends[position]
        times = (shop.axis.show(time * shop.ticks.unit) for time in (start, end))
        late = any(job in values for name, values in extras.items() if name != "kept")
        bar = (
            f'<td><div style="width:16em"><div style="height:.8em;min-width:1px;'
            f"margin-left:{start / span:.1%};width:{(end - start) / span:.1%};"
            f'background:{"#d55e00" if late else "#0072b2"}"></div></div></td>'
        )
        cells = [
            position + 1,
            job,
            *times,
            *(values.get(job, "") for values in extras.values()),
        ]
        rows.append(html_row(cells, tail=bar))
    return f"<table>{''.join(rows)}</table>"


def html_row(cells: Iterable[object], tag: str = "td", tail: str = "") -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}{tail}</tr>"
