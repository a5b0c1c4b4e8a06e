"""Operations on alternative machines, such as 'Oven 1' and 'Oven 2', as stations of one machine."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

from nowait.data.doubts import Answer, Doubt
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import label, listed, quoted, rough
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.roles import Roles
from nowait.data.tables.routes import Operation, Operations, Routes
from nowait.data.tables.table import Column, Table

Groups = dict[str, list[str]]  # the alternative machines, by the name of their stage
Pools = dict[str, int | list[str]]  # the number or the names of a stage's stations
_NUMBERED = re.compile(r"(.*?\S)(?:[-_ #.]*([0-9]{1,3})|[-_ ]([A-Za-z]))")
_SEVERAL = re.compile(r"[/|;,]| or ")
_PLAINLY_SEVERAL = re.compile(r"[|;]| or ")


def as_stations(
    table: Table, operations: Operations, roles: Roles, options: ReadOptions
) -> tuple[Operations, Pools]:
    """The operations with alternative machines as stations, and the stations of those stages."""
    if options.alternatives == "stages" or "machine_order" in table.settings:
        return operations, {}
    if options.alternatives is None:
        _doubt_joint_work(table, operations, roles)
    operations, pools, lists = _with_lists_apart(operations)
    groups = _find_groups(operations, roles, options, lists)
    if not pools and not groups:
        return operations, {}
    station_of: dict[str, tuple[str, str]] = {}
    for stage, members in groups.items():
        pools[stage] = stations = _station_names(members)
        station_of |= {member: (stage, s) for member, s in zip(members, stations, strict=True)}
    if options.alternatives is None:
        shown = "; ".join(listed(groups.get(name, [name]), 4) for name in list(pools)[:4])
        answers = [
            Answer({"alternatives": "stations"}, "if any one of them can do a job's operation"),
            Answer({"alternatives": "stages"}, "if each is a stage of its own"),
        ]
        likely = all(_is_chosen_from(operations, members) for members in groups.values())
        cause = f"these look like alternative machines: {shown}"
        table.doubts.append(Doubt(cause, answers, likely, table.place(roles.named["machine"])))

    def moved(each: Operation) -> Operation:
        machine, station = station_of.get(each.machine, (each.machine, each.station))
        return Operation(each.row, machine, station, each.number)

    return {job: _side_by_side(list(map(moved, rows))) for job, rows in operations.items()}, pools


def _side_by_side(rows: list[Operation]) -> list[Operation]:
    """Without numbered steps, the rows of one stage come together, unless a station repeats."""
    places = [(each.machine, each.station) for each in rows]
    if rows[0].number is not None or len(set(places)) < len(places):
        return rows
    first = {machine: k for k, (machine, _) in reversed(list(enumerate(places)))}
    return sorted(rows, key=lambda each: first[each.machine])


def without_needless_stations(
    routes: Routes, pools: Pools, timed: Iterable[Column]
) -> tuple[Routes, Pools]:
    """Stations are only counted if all are alike, or if each job names just the one it got."""
    if not pools:
        return routes, pools
    values = list(map(_comparable, timed))
    steps = [step for route in routes.values() for step in route if step[0].machine in pools]
    counts = {name: len(pool) for name, pool in pools.items() if isinstance(pool, list)}
    chosen_from = {step[0].machine for step in steps if len(step) > 1}
    differing = {
        step[0].machine
        for step in steps
        if step[0].machine in chosen_from
        if len(step) != counts.get(step[0].machine)
        or any(len({column[each.row] for each in step}) > 1 for column in values)
    }
    alike = {name: count for name, count in counts.items() if name not in differing}
    if alike:
        routes = {
            job: [[s[0]._replace(station=None)] if s[0].machine in alike else s for s in route]
            for job, route in routes.items()
        }
    return routes, pools | alike


def _comparable(column: Column) -> list[object]:
    """The cells, such that 7 and 7.0 are equal."""
    sizes = {cell: rough(cell) for cell in column.distinct}
    return [label(cell) if sizes[cell] is None else sizes[cell] for cell in column.cells]


def _doubt_joint_work(table: Table, operations: Operations, roles: Roles) -> None:
    """A cell like 'Saw + Crane' would make a machine of its own, and leave those two free."""
    rows = {each.machine: each.row for route in operations.values() for each in route}
    for name, row in rows.items():
        parts = [part.strip() for part in re.split(r"[+&]| and ", name[:200])]
        if len(parts) > 1 and any(part in rows for part in parts):
            cause = (
                f"{quoted(name)} may be several machines at once. "
                "If so, give each a step of its own, with the same offset"
            )
            answer = Answer({"alternatives": "stages"}, "if it is a machine of its own")
            place = table.place(roles.named["machine"], row)
            table.doubts.append(Doubt(cause, [answer], place=place))
            return


def _find_groups(
    operations: Operations, roles: Roles, options: ReadOptions, lists: list[list[str]]
) -> Groups:
    """`lists` are the machines that one cell names together."""
    everything = [each for rows in operations.values() for each in rows]
    with_stations = {each.machine for each in everything if each.station}
    rows = {each.machine: each.row for each in everything if each.machine not in with_stations}
    by_stage = _by_stage(rows, roles.named.get("stage"))
    together = {*_shared_steps(operations), *map(frozenset, lists)}
    if stated := _not_in_turn(by_stage, operations, adjacent=False) or _linked(together, rows):
        return stated
    # Who writes stations or offsets has said which machines belong together.
    if options.alternatives is None and any(map(roles.named.get, ("station", "offset"))):
        return {}
    groups = _not_in_turn(_by_name(list(rows), whole_line=True), operations, adjacent=True)
    time = roles.named.get("time")
    is_open = options.alternatives is None and len(groups) == 1
    if is_open and time and _differ_widely(operations, next(iter(groups.values())), time):
        return {}  # like the tanks 1 to 5 of a plating line
    return groups


def _by_stage(rows: dict[str, int], stage: Column | None) -> Groups:
    groups: Groups = {}
    for name, row in rows.items() if stage else ():
        groups.setdefault(label(stage.cells[row]) if stage else "", []).append(name)
    return {name: members for name, members in groups.items() if name and len(members) > 1}


def _shared_steps(operations: Operations) -> Iterator[frozenset[str]]:
    """The machines of each step that has several."""
    for rows in operations.values():
        for number, step in groupby(rows, key=lambda each: each.number):
            if number is not None and len(machines := frozenset(e.machine for e in step)) > 1:
                yield machines


def _linked(together: set[frozenset[str]], rows: dict[str, int]) -> Groups:
    """The machines that occur together, or are linked through others that do."""
    group_of = {name: frozenset([name]) for name in rows}
    for shared in together:
        if shared <= group_of.keys():
            merged = frozenset[str]().union(*map(group_of.__getitem__, shared))
            group_of |= dict.fromkeys(merged, merged)
    members: dict[frozenset[str], list[str]] = {}
    for name, group in group_of.items():
        members.setdefault(group, []).append(name)
    groups: Groups = {}
    for names in members.values():
        stem = next(iter(_by_name(names)), None)
        if len(names) > 1:
            groups["/".join(names) if stem in (None, *rows, *groups) else str(stem)] = names
    return groups


def _by_name(names: list[str], *, whole_line: bool = False) -> Groups:
    groups: Groups = {}
    for name in names:
        found = _NUMBERED.fullmatch(name[:200])
        if found and not name.isdigit():
            generic = vocabulary.number_in(name, "machine") is not None and found[1].isalpha()
            groups.setdefault("" if generic else found[1], []).append(name)
    # If all machines share one word, their numbers are the flow order.
    return {
        stem: members
        for stem, members in groups.items()
        if stem and stem not in names and len(members) > 1 and not (whole_line and members == names)
    }


def _station_names(members: list[str]) -> list[str]:
    """'1' and '2' for 'Oven 1' and 'Oven 2'. Machines without a common stem keep their names."""
    if list(_by_name(members).values()) != [members]:
        return members
    found = filter(None, (_NUMBERED.fullmatch(name[:200]) for name in members))
    names = [str(int(match[2])) if match[2] else match[3] for match in found]
    return names if len(set(names)) == len(members) else members


def _with_lists_apart(operations: Operations) -> tuple[Operations, Pools, list[list[str]]]:
    """A cell like 'Oven 1/Oven 2' is a stage, or a row for each if one also occurs elsewhere."""
    names = dict.fromkeys(each.machine for rows in operations.values() for each in rows)
    lists = {}
    for name in names:
        parts = [part.strip() for part in _SEVERAL.split(name[:200])]
        # A slash or a comma may be part of a name, as in 'Wash/Dry'.
        is_plain = _PLAINLY_SEVERAL.search(name) or all(part in names for part in parts)
        if len(parts) > 1 and all(parts) and (is_plain or [*_by_name(parts).values()] == [parts]):
            lists[name] = parts
    uses = Counter(part for name in names for part in lists.get(name, [name]))
    shared = {name: parts for name, parts in lists.items() if max(map(uses.__getitem__, parts)) > 1}
    if shared:
        operations = {
            job: [e._replace(machine=m) for e in rows for m in shared.get(e.machine, [e.machine])]
            for job, rows in operations.items()
        }
    pools: Pools = {name: len(parts) for name, parts in lists.items() if name not in shared}
    return operations, pools, list(shared.values())


def _not_in_turn(groups: Groups, operations: Operations, *, adjacent: bool) -> Groups:
    """Without the groups that a job passes one by one, or with another machine between."""
    stage_of = {member: stage for stage, members in groups.items() for member in members}
    in_turn = set()
    for rows in operations.values() if groups else ():
        visits: dict[str, list[tuple[int, Operation]]] = {}
        for place, each in enumerate(rows):
            if each.machine in stage_of:
                visits.setdefault(stage_of[each.machine], []).append((place, each))
        for stage, seen in visits.items():
            is_once = len({each.machine for _, each in seen}) == len(seen)
            numbers = {each.number for _, each in seen}
            apart = adjacent and None in numbers and seen[-1][0] - seen[0][0] >= len(seen)
            if is_once and (len(numbers) > 1 or apart):
                in_turn.add(stage)
    return {stage: members for stage, members in groups.items() if stage not in in_turn}


def _differ_widely(operations: Operations, members: list[str], time: Column) -> bool:
    far: Counter[bool] = Counter()
    machines = set(members)
    for rows in operations.values():
        times = [rough(time.cells[each.row]) or 0 for each in rows if each.machine in machines]
        far[len(times) > 1 and max(times) > 1.5 * min(times)] += 1
    return far[True] >= far[False]


def _is_chosen_from(operations: Operations, members: list[str]) -> bool:
    """Whether any job has rows for several of the machines."""
    machines = set(members)
    return any(len(machines & {each.machine for each in rows}) > 1 for rows in operations.values())
