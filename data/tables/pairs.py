"""Two columns for one stage: its start and end, its least and most, or its setup and time."""

from dataclasses import replace
from datetime import UTC, timedelta

from nowait.data.doubts import Answer, Doubt, choice, items, located
from nowait.data.grids import dates, vocabulary
from nowait.data.grids.cells import Cell, Kind, Unreadable, kind, listed, quoted, rough
from nowait.data.grids.numerals import Numerals
from nowait.data.tables import words
from nowait.data.tables.evidence import Clue, name_clue
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.roles import Roles
from nowait.data.tables.table import Column, Table
from nowait.problem.errors import InputError
from nowait.problem.shop.rules import zones

Pair = tuple[Column, Column]
Group = dict[str, Column]  # the columns of one stage, by the word that tells them apart
Groups = dict[tuple[str, ...], Group]  # by the words that they share
_RUN = words.TIME | {"run", "runtime", "process", "processing", "proc"}


def join_pairs(table: Table, roles: Roles, options: ReadOptions) -> None:
    """Put one column in the place of each pair, or leave a doubt with the table."""
    _find_setups(table, roles)
    free = [c for c in roles.free(table) if c not in roles.kept and _has_values(c)]
    groups = _groups(free)
    spans = _spans(roles, groups, free)
    for tags, versions in _versions(roles, groups).items():
        spans |= _choose(table, roles, tags, versions, options)
    for name, group in spans.items():
        _subtract(table, roles, name, group, options)
    if spans:
        table.notes.append(f"times of {listed(spans)} as end less start")


def _is_span(group: Group) -> bool:
    return len(group) == 2 and not (words.STARTS.isdisjoint(group) or words.ENDS.isdisjoint(group))


def _named(stem: tuple[str, ...], found: Group) -> tuple[str, Group, Clue | None]:
    """A group's name, its columns with any end last, and what that name says."""
    group = dict(reversed(found.items())) if next(iter(found)) in words.ENDS else found
    name = _spelling(stem, next(iter(group.values())))
    return name, group, name_clue(name, vocabulary.meaning(name))


def _spans(roles: Roles, groups: Groups, free: list[Column]) -> dict[str, Group]:
    """The stages that have a start and an end, and no column with their time."""
    plain, spans = {tuple(_words(column)) for column in free}, {}
    for stem, found in groups.items():
        name, group, clue = _named(stem, found)
        if _is_span(group) and stem in plain:
            roles.leave_out(list(group.values()), f"{quoted(name)} gives the time")
        elif _is_span(group) and (clue is None or clue.points > 0):
            spans[name] = group
    # One pair like 'Planned start' and 'Planned end' is about the whole job.
    paired = {column for group in spans.values() for column in group.values()}
    if len(spans) < 2 or any(c.holds_times and not c.meaning for c in set(free) - paired):
        return {name: group for name, group in spans.items() if vocabulary.is_stage(name)}
    return spans


def _versions(roles: Roles, groups: Groups) -> dict[tuple[str, ...], dict[str, Group]]:
    """The stages that have several figures, by the words that tell those apart."""
    by_tags: dict[tuple[str, ...], dict[str, Group]] = {}
    for stem, found in groups.items():
        name, group, clue = _named(stem, found)
        if _is_span(group) or not all(column.holds_times for column in group.values()):
            continue
        is_known = words.VERSIONS.issuperset(group)
        if is_known and clue and clue.telling:
            roles.leave_out(list(group.values()), clue.reason)
        elif (clue is None or clue.points > 0) and (is_known or _are_ordered(group)):
            by_tags.setdefault(tuple(group), {})[name] = group
    # In a language that we do not know, the same two words show with several stages.
    return {t: g for t, g in by_tags.items() if len(g) > 1 or words.VERSIONS.issuperset(t)}


def _choose(
    table: Table,
    roles: Roles,
    tags: tuple[str, ...],
    groups: dict[str, Group],
    options: ReadOptions,
) -> dict[str, Group]:
    """Use the figure that `--pairs` picks. Returns the groups if they are starts and ends."""
    chosen = set(map(vocabulary.key, items(options.pairs)))
    if tag := next((tag for tag in tags if tag in chosen), None):
        _use(table, roles, groups, tag)
    elif "difference" in chosen and len(tags) == 2:
        return groups
    elif "both" in chosen:
        roles.kept |= {c: "--pairs says so" for g in groups.values() for c in g.values()}
    else:
        table.doubts.append(_doubt(table, tags, groups))
        _use(table, roles, groups, tags[0])
    return {}


def _has_values(column: Column) -> bool:
    return column.holds_times or column.kinds[Kind.DATE] > 0


def _bracketed(column: Column) -> bool:
    """Whether the header ends in a unit in brackets."""
    return column.header.endswith((")", "]")) and column.name != column.header


def _words(column: Column) -> list[str]:
    """In 'Mix min' the last word may be no unit, while in 'Mix max (min)' it is."""
    parts = words.of(column.name if _bracketed(column) else column.header)
    return [word for word in parts if word not in words.TIME]


def _groups(columns: list[Column]) -> Groups:
    """By the words that they share, the columns that differ in their last or their first word."""
    found, taken = {}, set[Column]()
    spellings = {tuple(_words(column)) for column in columns}
    tags = words.VERSIONS | words.STARTS | words.ENDS
    for at in (-1, 0):
        groups: Groups = {}
        for column in columns:
            parts = _words(column)
            if column.unit == "minutes" and (*parts, "max") in spellings:
                parts.append("min")  # 'Mix (min)' beside 'Mix (max)'
            if len(parts) > 1 and column not in taken:
                tag = parts.pop(at)
                groups.setdefault(tuple(parts), {}).setdefault(tag, column)
        for stem, group in groups.items():
            # 'Mix temp' does not part 'Mix min' from 'Mix max'.
            known = {tag: column for tag, column in group.items() if tag in tags}
            group = known if len(known) > 1 else group
            if len(group) > 1 and not tags.issuperset(stem):
                found[stem] = group
                taken.update(group.values())
    return found


def _spelling(stem: tuple[str, ...], column: Column) -> str:
    """The shared words as the header writes them."""
    written = [part for part in words.split(column.header) if vocabulary.key(part) in stem]
    return " ".join(written[: len(stem)] or stem)


def _are_ordered(group: Group) -> bool:
    """Whether two neighbours have the larger number second in every row, as a limit or an end."""
    if len(group) != 2 or any(len(tag) < 2 or tag.isdigit() for tag in group):
        return False
    first, second = group.values()
    values = zip(map(rough, first.cells), map(rough, second.cells), strict=True)
    return (
        len(first.cells) > 3
        and second.number == first.number + 1
        and all(a is not None and b is not None and a <= b for a, b in values)
    )


def _doubt(table: Table, tags: tuple[str, ...], groups: dict[str, Group]) -> Doubt:
    names = listed(column.header for group in groups.values() for column in group.values())
    answers = [Answer({"pairs": tag}) for tag in tags]
    if not words.VERSIONS.issuperset(tags):
        answers += [
            Answer({"pairs": "difference"}, "if they are a start and an end"),
            Answer({"pairs": "both"}, "if each is a machine"),
        ]
    cause = f"the columns {names} give several figures for one stage, and only one is its time"
    return Doubt(cause, answers, place=table.place())


def _use(table: Table, roles: Roles, groups: dict[str, Group], tag: str) -> None:
    for name, group in groups.items():
        used = group[tag]
        # Beside 'Mix max', the last word of 'Mix min' is no unit.
        no_unit = tag == "min" and not all(column.unit for column in group.values())
        unit = used.stated_unit if no_unit else used.unit
        _put(table, roles, used, replace(used, header=name, stated_unit=unit), "--pairs picks it")
        others = [column for column in group.values() if column is not used]
        roles.leave_out(others, f"{used.title} is used in its place (--pairs)")


def _subtract(table: Table, roles: Roles, name: str, group: Group, options: ReadOptions) -> None:
    start, end = group.values()
    cells = difference(table, (start, end), options)
    span = replace(start, header=name, cells=cells, stated_unit=start.unit)
    _put(table, roles, start, span, f"its time is {end.title} less {start.title}")
    table.columns.remove(end)
    table.joined.add(end.number)
    roles.reasons[end.number] = f"it is the end of {quoted(name)}"


def _put(table: Table, roles: Roles, old: Column, new: Column, reason: str) -> None:
    table.columns[table.columns.index(old)] = new
    roles.kept[new] = reason


def difference(table: Table, pair: Pair, options: ReadOptions) -> list[Cell]:
    """Each row's end less its start. Times of day may run over midnight."""
    cells = {*pair[0].distinct, *pair[1].distinct}
    numerals = Numerals(cells, options.decimal, table.grid.delimiter)
    order = options.dates if options.dates in ("dmy", "mdy") else dates.date_order(cells)
    spans = []
    if _are_serial(table, pair, options):
        pair = _as_dates(pair[0], numerals), _as_dates(pair[1], numerals)
    for row, (start, end) in enumerate(zip(pair[0].cells, pair[1].cells, strict=True)):
        try:
            if _shared_kind(start, end) is Kind.DATE:
                spans.append(_between_dates(start, end, order, options.time_zone))
            else:
                spans.append(_between(start, end, numerals, options.durations))
            if (rough(spans[-1]) or 0) < 0:
                raise InputError(f"the end {quoted(end)} is before the start {quoted(start)}")
        except InputError as error:
            raise located(error, table.place(pair[1], row)) from None
    return spans


def _are_serial(table: Table, pair: Pair, options: ReadOptions) -> bool:
    """Whether the starts and ends are dates that have lost their format."""
    cells = [cell for column in pair for cell in column.distinct if kind(cell) is not Kind.EMPTY]
    if not cells or not all(map(dates.looks_serial, cells)) or options.dates == "numbers":
        return False
    if options.dates not in ("serial", "serial-1904"):
        cause = f"{quoted(cells[0])} looks like a spreadsheet's serial number for a date"
        doubt = choice(cause, "dates", {"serial": "", "numbers": ""}, likely=True)
        raise doubt.at(table.place(pair[0]))
    return True


def _as_dates(column: Column, numerals: Numerals) -> Column:
    numbers = [cell for cell in column.distinct if kind(cell) is Kind.NUMBER]
    moments = {cell: dates.from_serial(numerals.number(cell)) for cell in numbers}
    return replace(column, cells=[moments.get(cell, cell) for cell in column.cells])


def _shared_kind(start: Cell, end: Cell) -> Kind:
    for cell in (start, end):
        if isinstance(cell, Unreadable):
            raise InputError(cell.reason)
    if kind(start) is not kind(end) or kind(start) is Kind.TEXT:
        raise InputError(f"{quoted(start)} and {quoted(end)} are no start and end of one kind")
    return kind(start)


def _between_dates(start: Cell, end: Cell, order: str | None, zone: str | None) -> timedelta:
    moments = [dates.to_datetime(cell, order) for cell in (start, end)]
    if zone:  # the clocks may change in between
        moments = [zones.in_zone(m, zones.find_zone(zone)).astimezone(UTC) for m in moments]
    first, last = moments
    if (first.tzinfo is None) != (last.tzinfo is None):
        raise InputError("either both the start and the end need a time zone, or neither")
    return last - first


def _between(start: Cell, end: Cell, numerals: Numerals, durations: str | None) -> Cell:
    if kind(start) is Kind.EMPTY:
        return ""
    if kind(start) is Kind.NUMBER:
        return numerals.number(end) - numerals.number(start)
    seconds = numerals.seconds(end, durations) - numerals.seconds(start, durations)
    overnight = dates.is_time_of_day(start) and durations != "m:ss"
    return timedelta(seconds=float(seconds % 86400 if overnight and seconds < 0 else seconds))


def _find_setups(table: Table, roles: Roles) -> None:
    """'Mix setup' belongs to the column 'Mix', or to 'Mix run'."""
    stages, setups = dict[tuple[str, ...], Column](), dict[tuple[str, ...], Column]()
    for column in roles.free(table):
        parts = [word for word in words.of(column.name) if word not in _RUN]
        stem = tuple(word for word in parts if not words.SETUP.fullmatch(word))
        if column.holds_times and stem:
            is_setup = len(stem) < len(parts) and column not in roles.kept
            (setups if is_setup else stages).setdefault(stem, column)
    for stem, setup in setups.items():
        stage = stages.get(stem)
        if stage is not None and stage.meaning is None:
            roles.setups[stage] = setup
            roles.kept[stage] = f"it has the setup {setup.title}"
            roles.reasons[setup.number] = f"its name is that of a setup for {stage.title}"
