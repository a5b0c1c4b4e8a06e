"""The table of breaks: `machine,start,end,repeat`, in numbers or clock times."""

from nowait.data.grids.grid import Grid
from nowait.data.rules import moments, rule_table, stations
from nowait.data.rules.break_rows import BreakRows
from nowait.data.rules.rule_table import RuleTable, Source
from nowait.data.tables.job_table import Reading
from nowait.data.tables.options import ReadOptions

_WORDS = rule_table.words(
    start=moments.START_WORDS + " breakstart downtimestart",
    end=moments.END_WORDS + " breakend downtimeend",
    length="duration length dauer duracion duree durata",
    repeat="repeat repeats repeatevery every recurrence recurring frequency period interval "
    "wiederholung repetir repeticion repetition",
    date=moments.DATE_WORDS,
    last_date=moments.LAST_DATE_WORDS,
    days=moments.DAYS_WORDS,
    valid_from=moments.VALID_FROM_WORDS,
    valid_to=moments.VALID_TO_WORDS,
    station=stations.WORDS,
)


def _header_line(grid: Grid) -> int | None:
    def is_header(names: list[str]) -> bool:
        roles = {rule_table.role_of(name, _WORDS) for name in names}
        return "date" in roles or ("start" in roles and bool(roles & {"end", "length"}))

    return rule_table.header_line(grid, is_header)


def has_header(grid: Grid) -> bool:
    return _header_line(grid) is not None


def add_breaks(reading: Reading, sources: list[Source], options: ReadOptions) -> Reading:
    """The reading with the breaks of `sources`, beside any that it has."""
    for source in sources:
        shop, line = reading.shop, _header_line(source.grid)
        rules = RuleTable(source, "breaks", line, "machine,start,end,repeat", _WORDS, options)
        if not len(rules):
            continue
        lanes, rows = stations.lanes(rules, shop), BreakRows(rules, shop, options)
        found = [
            (machine, *times, station)
            for row, named in enumerate(lanes)
            for times in rows.read(row)
            for machine, station in named
        ]
        if past := sum(not repeat and start < end <= 0 for _, start, end, repeat, _ in found):
            rules.note(f"{past} of the breaks are over before the plan starts")
        notes = rules.notes(f"{len(rules)} break{'s' * (len(rules) != 1)}")
        reading = rule_table.with_rules(reading, source, notes, breaks=[*shop.breaks, *found])
    return reading
