"""Text files that begin with their size: OR-Library, Taillard, VRF, Reldue and SDST."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nowait.data.cells import quoted
from nowait.data.grid import check_extent
from nowait.data.job_table import Reading, build
from nowait.data.options import ReadOptions
from nowait.data.taillard import standard_name
from nowait.problem.errors import InputError
from nowait.problem.limits import MAX_JOBS, MAX_SETUP_CELLS, check_size

_NUMBERS = re.compile(r"(?:-?[0-9]{1,15}(?:\.[0-9]{1,15})?(?:[eE][+-]?[0-9]{1,2})?(?:\s++|$))++")
_TITLE = re.compile(r"instance\s+(\S{1,60})", re.IGNORECASE)
_ASK = "Give --layout jobs if each row is a job, or --layout machines if each row is a machine"


class Line(NamedTuple):
    number: int
    text: str

    @property
    def numeric(self) -> bool:
        return bool(_NUMBERS.fullmatch(self.text))

    @property
    def words(self) -> list[str]:
        return self.text.split()


class Lines:
    """The lines that are not blank or comments, read from first to last."""

    def __init__(self, text: str, source: str) -> None:
        check_extent(source, text.count("\n"), 0)
        stripped = (line.partition("#")[0].strip() for line in text.split("\n"))
        self.all = [Line(number, line) for number, line in enumerate(stripped, 1) if line]
        self.source, self.at = source, 0

    def peek(self, ahead: int = 0) -> Line | None:
        return self.all[self.at + ahead] if self.at + ahead < len(self.all) else None

    def error(self, cause: str, line: Line | None = None) -> InputError:
        line = line or self.peek() or self.all[-1]
        return InputError(f"{self.source}, line {line.number}: {cause}")

    def matrix(self, count: int, width: int, what: str, *, least: int = 0) -> NDArray[Any]:
        """The next `count` lines, each of `width` numbers that are at least `least`."""
        block = self.all[self.at : self.at + count]
        for done, line in enumerate(block):
            if not line.numeric:
                odd = next(word for word in line.words if not _NUMBERS.fullmatch(word))
                raise self.error(
                    f"expected row {done + 1} of {count} of {what}, not {quoted(odd)}", line
                )
            if len(line.words) != width:
                raise self.error(f"expected {width} numbers of {what}, not {len(line.words)}", line)
            if "-" in line.text and min(map(float, line.words)) < least:
                raise self.error(f"a negative number among the {what}", line)
        if len(block) < count:
            raise self.error(
                f"the file ends after {len(block)} of {count} rows of {what}", self.all[-1]
            )
        self.at += count
        decimals = any(re.search("[.eE]", line.text) for line in block)
        return np.array([line.words for line in block], dtype=object if decimals else np.int64)


def read_sized(text: str, source: str, name: str, options: ReadOptions) -> list[Reading] | None:
    """The instances of such a file, or None if the text is an ordinary table."""
    head = Lines(_spaced(text[:200_000], text), source)
    if options.layout != "pairs" and not _starts_with_size(head) and not _bare_pairs(head, options):
        return None
    lines, readings, title, is_taillard = Lines(_spaced(text, text), source), [], None, False
    while line := lines.peek():
        if line.numeric:
            readings.append(_instance(lines, title or name, is_taillard, options))
            title, is_taillard = None, False
            continue
        if readings and sum(bool(_NUMBERS.fullmatch(word)) for word in line.words) > max(
            2, len(line.words) // 2
        ):
            raise lines.error("these numbers belong to no instance")
        if found := _TITLE.fullmatch(line.text):
            # A bare number would be confused with the instance's place in the file.
            title = f"instance {found[1]}" if found[1].isdigit() else found[1]
        is_taillard = "seed" in line.text.lower()
        lines.at += 1
    if not readings:
        raise InputError(f"{source}: there are no rows of machine-time pairs")
    for number, reading in enumerate(readings, 1):
        if len(readings) > 1 and reading.shop.name == name:
            reading.shop = reading.shop.replace(name=f"{name}-{number}")
    return readings


def _spaced(text: str, whole: str) -> str:
    """Let spaces separate the numbers, if the size line has commas or semicolons."""
    size = re.search(r"^[0-9]+([,;]) ?[0-9]+\1*$", whole[:2000], re.MULTILINE)
    if not size:
        return text
    text = re.sub(f"(?<!{size[1]}){size[1]}++$", "", text, flags=re.MULTILINE)
    # An empty cell must not vanish.
    return text.replace(size[1] * 2, " ? ").replace(size[1], " ")


def _starts_with_size(lines: Lines) -> bool:
    start = next((k for k, line in enumerate(lines.all) if line.numeric), None)
    if start is None or not all(word.isdigit() for word in lines.all[start].words):
        return False
    size, above = lines.all[start].words, lines.all[start - 1] if start else Line(0, "")
    rest = lines.all[start + 1 :]
    if "seed" in above.text.lower():
        return len(size) >= 2
    if len(size) == 1 and len(rest) > 1 and rest[0].text.isdigit():
        return len(rest[1].words) > 1
    if not rest:
        return len(size) == 2 and not start and int(size[0]) > MAX_JOBS
    if not 2 <= len(size) <= 5 or not any(line.numeric for line in rest[:2]):
        return False
    width, (first, second) = len(next(r for r in rest if r.numeric).words), map(int, size[:2])
    if len(above.words) == width and not _TITLE.match(above.text):
        return False  # a header
    if width != len(size):
        return len(size) == 2 or width in (first, second, 2 * second)
    if width == 2 and second == 1:
        return len(rest) == first and {line.words[0] for line in rest} in ({"0"}, {"1"})
    return width == 2 and 2 in (first, second) and len(rest) == first + second - 2


def _is_route(words: list[str]) -> bool:
    """Whether every other number could be a machine's: 0 to m - 1, or 1 to m, in any order."""
    machines = sorted(int(word) if word.isdigit() else -1 for word in words[::2])
    return len(words) % 2 == 0 and machines in [list(range(k, k + len(machines))) for k in (0, 1)]


def _bare_pairs(lines: Lines, options: ReadOptions) -> bool:
    rows = lines.all[:-1][:50] + lines.all[-1:] * (len(lines.all) <= 50)
    return (
        options.layout is None
        and sum(len(line.words) for line in rows) >= 12
        and all(line.numeric and len(line.words) >= 4 and _is_route(line.words) for line in rows)
    )


def _instance(lines: Lines, name: str, is_taillard: bool, options: ReadOptions) -> Reading:
    top = lines.all[lines.at]
    size, routes = top.words, False
    if len(size) >= 4 and _is_route(size) and not is_taillard:
        count = next((k for k, line in enumerate(lines.all[lines.at :]) if not line.numeric), None)
        size, routes = [str(count or len(lines.all) - lines.at), str(len(size) // 2)], True
    else:
        lines.at += 1
        if len(size) == 1 and (second := lines.peek()) and second.text.isdigit():
            size, lines.at = [*size, second.text], lines.at + 1
    if not 2 <= len(size) <= 5 or not all(word.isdigit() for word in size):
        raise lines.error(
            "more rows than the size line announced, or no size line 'jobs machines'", top
        )
    a, b = map(int, size[:2])
    place = f"{lines.source}, line {top.number}"
    check_size(max(a, b), min(a, b), place)
    if (line := lines.peek()) and re.fullmatch(r"[A-Za-z :]+", line.text):
        lines.at += 1  # 'processing times :'
    words = line.words if (line := lines.peek()) else []
    paired = len(words) == 2 * b and not is_taillard and (len(words) != a or _is_route(words))
    machines = None
    if (
        routes
        or options.layout == "pairs"
        or (paired and (options.layout is None or len(words) != a))
    ):
        check_size(a, b, place)
        (times, machines), form = _pairs(lines, a, b), "machine-time pairs"
    else:
        count, width = (b, a) if len(words) == a else (a, b)
        times = lines.matrix(count, width, "times")
        layout = options.layout or ("machines" if is_taillard and width == a else None)
        if layout is None and a <= b and not (a == b and np.array_equal(times, times.T)):
            raise lines.error(
                f"{count} rows of {width} times could be either way round. {_ASK}", top
            )
        turned = layout == "machines" or (layout is None and count != a)
        times, form = (times.T, "machines as rows") if turned else (times, "jobs as rows")
    notes = [form if routes else f"{form} under a size line"]
    extra = _sections(lines, *times.shape, notes)
    shop = build(place, times, machines=machines, name=name, **extra)
    if len(size) > 2 and not extra and (standard := standard_name(shop, int(size[2]))):
        shop = shop.replace(name=standard)
    return Reading(shop, notes)


def _pairs(lines: Lines, jobs: int, machines: int) -> tuple[NDArray[Any], list[str]]:
    start = lines.at
    table = lines.matrix(jobs, 2 * machines, "machine-time pairs")
    route = lines.all[start].words
    if not _is_route(route):
        raise lines.error(
            "expected each machine's number once, from 0 or 1, before its time", lines.all[start]
        )
    for job in np.flatnonzero((table[:, ::2] != table[0, ::2]).any(axis=1)):
        raise lines.error(
            "this job visits the machines in another order than the first job. "
            "That is a job shop, not a flow shop",
            lines.all[start + job],
        )
    numbers = list(map(int, route[::2]))
    return table[:, 1::2], [f"M{number - min(numbers) + 1}" for number in numbers]


def _sections(lines: Lines, jobs: int, machines: int, notes: list[str]) -> dict[str, Any]:
    """The arguments that a Reldue and an SSD section add."""
    found: dict[str, Any] = {}
    while (line := lines.peek()) and line.text.lower() in ("reldue", "ssd"):
        lines.at += 1
        if line.text.lower() == "reldue":
            table = lines.matrix(jobs, 4, "release, due date, -1 and weight", least=-1)
            for role, k in (("release", 0), ("due", 1), ("weight", 3)):
                values = [None if float(value) == -1 else value for value in table[:, k]]
                if values.count(None) < jobs:
                    found[role] = values
            continue
        if machines * jobs * jobs > MAX_SETUP_CELLS:
            raise lines.error(f"the setups have more than {MAX_SETUP_CELLS:,} entries", line)
        layers, base = [], None
        for machine in range(machines):
            title = re.fullmatch(r"M ?([0-9]{1,3})", (lines.peek() or line).text, re.IGNORECASE)
            base = int(title[1]) if title and base is None else base
            if not title or base not in (0, 1) or int(title[1]) != base + machine:
                raise lines.error(f"expected the line M{(base or 0) + machine} and its setups")
            lines.at += 1
            layers.append(lines.matrix(jobs, jobs, "setups"))
        found["setups"] = np.array(layers)
        if found["setups"].diagonal(axis1=1, axis2=2).astype(float).any():
            notes.append("the diagonals of the setup matrices have no effect")
    if found:
        notes.insert(1, "used: " + ", ".join(found))
    return found
