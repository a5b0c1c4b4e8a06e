"""A front's points as HTML, for notebooks: a small chart and a table. All text is escaped."""

from collections.abc import Sequence
from html import escape

import numpy as np

from nowait.problem.exact import Number
from nowait.problem.plans.display import html_row

Row = tuple[tuple[Number, Number], bool, list[str]]  # values, proven, sequence
_MOST_ROWS = 15
_MOST_JOBS = 12
_LEFT, _TOP, _WIDTH, _HEIGHT = 90, 26, 340, 160


def points_html(terms: tuple[str, str], points: Sequence[Row]) -> str:
    if not points:
        return ""
    rows = [html_row(["point", *terms, "proven", "sequence"], "th")]
    shown = np.linspace(0, len(points) - 1, min(len(points), _MOST_ROWS)).round().astype(int)
    for index in shown.tolist():
        values, proven, jobs = points[index]
        names = ", ".join(jobs[:_MOST_JOBS] + ["…"] * (len(jobs) > _MOST_JOBS))
        rows.append(html_row([index, *values, "yes" if proven else "no", names]))
    rest = f"<p>{len(shown)} of {len(points)} points; <code>to_frame()</code> has all.</p>"
    chart = _chart(terms, points) if len(points) > 1 else ""
    return f"{chart}<table>{''.join(rows)}</table>{rest if len(shown) < len(points) else ''}"


def _chart(terms: tuple[str, str], points: Sequence[Row]) -> str:
    """Unproven points are hollow."""
    (left, top), (right, bottom) = points[0][0], points[-1][0]
    foot, side = _TOP + _HEIGHT + 8, _LEFT - 8

    def label(text: object, x: float, y: float, anchor: str) -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(str(text))}</text>'

    parts = [
        f'<path d="M{side} {_TOP - 6}V{foot}h{_WIDTH + 16}" fill="none" stroke="gray"/>',
        label(terms[1], side, 12, "middle"),
        label(top, side - 4, _TOP + 4, "end"),
        label(bottom, side - 4, foot - 4, "end"),
        label(left, side, foot + 16, "start"),
        label(terms[0], _LEFT + _WIDTH / 2, foot + 16, "middle"),
        label(right, _LEFT + _WIDTH + 8, foot + 16, "end"),
    ]
    for (first, second), proven, _ in points:
        x = _LEFT + _WIDTH * (first - left) / (right - left or 1)
        y = _TOP + _HEIGHT * (top - second) / (top - bottom or 1)
        parts.append(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" stroke="#0072b2" '
            f'fill="{"#0072b2" if proven else "none"}"/>'
        )
    return (
        f'<svg role="img" aria-label="The front" width="{_LEFT + _WIDTH + 12}" '
        f'height="{foot + 22}" font-size="12" fill="currentColor">{"".join(parts)}</svg>'
    )
