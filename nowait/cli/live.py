"""Live progress on standard error, on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from nowait.cli import terminal

if TYPE_CHECKING:
    from nowait.problem.running.search import Progress


@contextmanager
def live_line(text: str) -> Iterator[Callable[[str], None]]:
    """Give a function that sets the line. It is cheap: the screen is redrawn by the clock."""
    if not terminal.shows_progress():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("line")

    def update(news: str) -> None:
        nonlocal text
        text = news

    def draw() -> Spinner:
        spinner.update(text=Text(terminal.printable(text, sys.stderr)))
        return spinner

    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with Live(
        console=console,
        get_renderable=draw,
        refresh_per_second=5,
        transient=True,
        redirect_stdout=False,
    ):
        yield update


@contextmanager
def progress_bar(text: str) -> Iterator[Callable[[int, int], None]]:
    """Give a function that takes how many things are done, and how many there are."""
    if not terminal.shows_progress():
        yield lambda _done, _total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = text, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=5
    ) as bar:
        task = bar.add_task(text, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)


def describe(progress: "Progress") -> str:
    seconds, objective, bound = progress
    parts = [f"{seconds:.1f} s", "no schedule yet" if objective is None else f"best {objective}"]
    if bound is not None:
        parts.append(f"bound {bound}")
        if objective:
            parts.append(f"gap {(objective - bound) / objective:.2%}")
    return "  ".join(parts)
