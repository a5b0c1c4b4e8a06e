"""Telling a benchmark file, which begins with its size, from an ordinary table."""

import re
from itertools import takewhile

from nowait.data.benchmarks.due_layouts import has_three_lines_a_job, is_due_column
from nowait.data.benchmarks.lines import Lines, NumberedLine
from nowait.data.tables.options import ReadOptions
from nowait.problem.limits import MAX_JOBS

TITLE = re.compile(r"instance\s+(\S{1,60})", re.IGNORECASE)

_SIZE_LABELS = re.compile(r"(n m|jobs? machines?|n_?jobs n_?machines):?", re.IGNORECASE)


def spaced(text: str, whole: str) -> str:
    """Let spaces separate the numbers, if the size line has commas or semicolons."""
    size = re.search(r"^[0-9]+([,;]) ?[0-9]+\1*$", whole[:2000], re.MULTILINE)
    if not size:
        return text
    text = re.sub(f"(?<!{size[1]}){size[1]}++$", "", text, flags=re.MULTILINE)
    # An empty cell must not vanish.
    return text.replace(size[1] * 2, " ? ").replace(size[1], " ")


def starts_with_size(lines: Lines) -> bool:
    start = next((k for k, line in enumerate(lines.all) if line.numeric), None)
    if start is None:
        return False
    size, above = lines.all[start].words, lines.all[start - 1] if start else NumberedLine(0, "")
    rest = lines.all[start + 1 :]
    if not all(word.isdigit() for word in size):
        return is_due_column(lines, start)
    if "seed" in above.text.lower():
        return len(size) >= 2
    if len(size) == 1 and len(rest) > 1 and rest[0].text.isdigit():
        return len(rest[1].words) > 1 or has_three_lines_a_job(lines, start + 2, int(size[0]))
    if not rest:
        return len(size) == 2 and not start and int(size[0]) > MAX_JOBS
    if not 2 <= len(size) <= 5 or not any(line.numeric for line in rest[:2]):
        return False
    if _SIZE_LABELS.fullmatch(" ".join(above.words)) or is_due_column(lines, start):
        return True
    return _fits_the_rows(lines, start, above)


def _fits_the_rows(lines: Lines, start: int, above: NumberedLine) -> bool:
    size, rest = lines.all[start].words, lines.all[start + 1 :]
    width, (first, second) = len(next(r for r in rest if r.numeric).words), map(int, size[:2])
    if len(above.words) == width and not TITLE.match(above.text):
        return False  # a header
    if width != len(size):
        return len(size) == 2 or width in (first, second, 2 * second)
    rest = list(takewhile(lambda line: line.numeric, rest))
    if width == 2 and second == 1:
        return len(rest) == first and {line.words[0] for line in rest} in ({"0"}, {"1"})
    if width != 2 or 2 not in (first, second):
        return False
    # With two columns, the size line looks like a job. A near miss may be a file cut short.
    announced = first + second - 2
    if (abs(announced - len(rest)) == 1 and announced > 5) or announced >= 10**8:
        raise lines.error(
            f"as a size line, this announces {announced:,} rows, and {len(rest)} follow. "
            "If it is a job, give --header none",
            lines.all[start],
        )
    return announced == len(rest) > 1


def is_route(words: list[str]) -> bool:
    """Whether every other number could be a machine's: 0 to m - 1, or 1 to m, in any order."""
    machines = sorted(int(word) if word.isdigit() else -1 for word in words[::2])
    return len(words) % 2 == 0 and machines in [list(range(k, k + len(machines))) for k in (0, 1)]


def is_bare_pairs(lines: Lines, options: ReadOptions) -> bool:
    rows = lines.all[:-1][:50] + lines.all[-1:] * (len(lines.all) <= 50)
    return (
        options.layout is None
        and sum(len(line.words) for line in rows) >= 12
        and all(line.numeric and len(line.words) >= 4 and is_route(line.words) for line in rows)
    )
