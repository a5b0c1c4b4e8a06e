"""Which sheet of a workbook has the jobs, and which have rules."""

import re

from nowait.data.grids.cells import VALUES, Kind, kind, listed
from nowait.data.grids.grid import Grid
from nowait.data.grids.vocabulary import SETUP_SHEET, key
from nowait.data.grids.workbook import Workbook
from nowait.data.rules import breaks, recipes, shifts, stages
from nowait.data.rules.setups_list import has_setups_header, names_costs
from nowait.data.tables.options import RULE_TABLES, ReadOptions
from nowait.problem.errors import InputError

NOTES_TITLE = "How to fill in this workbook"
# Whole titles, as `key` spells them: a sheet 'Night shift orders' or 'Breakfast' holds jobs.
_TITLES = {
    "breaks": re.compile(
        r"(planned|scheduled|machine|plant|public|bank)?(breaks?|downtimes?|holidays?|maintenance"
        r"|shutdowns?|outages?|closures?|stops|unavailability)|pausen|stillstande?|feiertage"
        r"|wartung|przerwy|przestoje|paradas|pausas|festivos|pauses|arrets|fermi"
    ),
    "shifts": re.compile(
        r"shifts|shift(plan|pattern|calendar|times|hours)|(work|working|opening|operating)"
        r"(hours|times?)|schichten|schichtplan|arbeitszeiten|zmiany|turnos|horaires|turni"
    ),
    "stages": re.compile(r"stages|stufen|etapy|etapas|etapes|fasi"),
}
# These often hold a list of equipment, or even the jobs, so their header must state a rule.
_EQUIPMENT = re.compile(
    r"machines|stations|resources|equipment|workcent(er|re)s|maschinen|maszyny|maquinas|macchine"
)
_RECIPES = re.compile(
    r"recipes?|routings?|routes|operations|rezepte|rezepturen|arbeitsplane?|receptury|marszruty"
    r"|recetas|recettes|gammes|ricette"
)
_PERIOD = re.compile(r"(week|wk|kw)?[0-9]+$")  # as in 'Downtime week 10' and 'Holidays 2026'
_HAS_HEADER = {
    "breaks": breaks.has_header,
    "shifts": shifts.has_header,
    "stages": stages.has_header,
}


def _kinds(grid: Grid) -> list[Kind]:
    return [kind(cell) for row in grid.rows[:200] for cell in row[:200]]


def _has_numbers(grid: Grid) -> bool:
    """Whether a sheet has more numbers than a page of notes would."""
    return sum(found in VALUES and found is not Kind.DATE for found in _kinds(grid)) > 1


def _rule_of(book: Workbook, name: str) -> str | None:
    """A sheet with a rule's title and any values counts, so that its faults are reported."""
    grid, title = book.grid(name), _PERIOD.sub("", key(name))
    for rule, titles in _TITLES.items():
        if titles.fullmatch(title):
            has_values = any(found in VALUES for found in _kinds(grid))
            return rule if has_values or _HAS_HEADER[rule](grid) else None
    if _EQUIPMENT.fullmatch(title) and stages.has_header(grid):
        return "stages"
    if has_setups_header(grid) or (SETUP_SHEET.search(title) and _has_numbers(grid)):
        return "setups"
    return None


def is_blank(book: Workbook, name: str) -> bool:
    """Whether a sheet has at most a header, or is the notes of our own template."""
    grid = book.grid(name)
    is_header = len(grid.rows) == 1 and not any(found in VALUES for found in _kinds(grid))
    return not grid.rows or is_header or NOTES_TITLE in grid.rows[0]


def has_recipes(book: Workbook, name: str) -> bool:
    return bool(_RECIPES.fullmatch(key(name))) and any(k in VALUES for k in _kinds(book.grid(name)))


def jobs_sheet(book: Workbook, options: ReadOptions) -> str:
    if options.sheet is not None:
        return book.find(options.sheet, "--sheet")
    names = [name for name in book.visible if book.grid(name).rows]
    if len(names) > 1:
        names = _likely_for_jobs(book, _not_named_for_rules(book, names, options), options)
    if len(names) != 1:
        cause = "several sheets could hold the jobs" if names else "no visible sheet has a table"
        raise InputError(
            f"{book.source}: {cause}. Choose with --sheet: {listed(names or book.names)}"
        )
    return names[0]


def _not_named_for_rules(book: Workbook, names: list[str], options: ReadOptions) -> list[str]:
    for rule in (*RULE_TABLES, "recipes"):
        stated = getattr(options, f"{rule}_sheet")
        if getattr(options, rule) is None and stated and str(stated).lower() != "none":
            names = [name for name in names if name != book.find(stated, f"--{rule}-sheet")]
    return names


def _likely_for_jobs(book: Workbook, names: list[str], options: ReadOptions) -> list[str]:
    names = [name for name in names if not _rule_of(book, name)] or names
    names = [name for name in names if not is_blank(book, name)] or names
    others = [name for name in names if not has_recipes(book, name)]
    by_recipes = len(others) < len(names) or options.recipes is not None or options.recipes_sheet
    if by_recipes and str(options.recipes_sheet or "").lower() != "none":
        names = [name for name in others if _could_be_orders(book, name)] or names
    names = [name for name in names if _has_numbers(book.grid(name))] or names
    # The jobs may be on a sheet named Stages, beside a page of notes.
    if len(names) == 1 and not _has_numbers(book.grid(names[0])):
        titled = [name for name in book.visible if _TITLES["stages"].fullmatch(key(name))]
        return [name for name in titled if not stages.has_header(book.grid(name))] or names
    return names


def _could_be_orders(book: Workbook, name: str) -> bool:
    """Orders may have no number at all, but a bare list of products is none."""
    grid = book.grid(name)
    is_sure = _has_numbers(grid) or key(name) in ("jobs", "orders")
    return recipes.has_header(grid, ("job", "product") if is_sure else ("job",))


def recipes_sheet(book: Workbook, choice: object, jobs: str | None) -> str | None:
    """`jobs` is the sheet of the orders, or None if the workbook was given for the recipes."""
    if choice is not None:
        return None if str(choice).lower() == "none" else book.find(choice, "--recipes-sheet")
    names = [name for name in book.names if name != jobs and has_recipes(book, name)]
    if jobs is None and not names:
        names = [name for name in book.visible if not is_blank(book, name)] or book.names
    visible = [name for name in names if name in book.visible]
    if names and len(visible) != 1:
        cause = "several sheets could hold the recipes" if visible else "a hidden sheet has recipes"
        raise InputError(
            f"{book.source}: {cause}. Choose with --recipes-sheet: {listed([*names, 'none'])}"
        )
    return visible[0] if visible else None


def rule_sheets(book: Workbook, rule: str, choice: object, jobs: str | None) -> list[str]:
    """`jobs` is the sheet of the jobs, or None if the workbook was given for this rule."""
    option = f"--{rule}-sheet"
    if choice is not None:
        return [] if str(choice).lower() == "none" else [book.find(choice, option)]
    others = [name for name in book.names if name != jobs]
    names = [name for name in others if _rule_of(book, name) == rule and not is_blank(book, name)]
    # Sheets of holidays and of downtime add up, and so do one of setup times and one of costs.
    adds_up = rule == "breaks" and bool(names)
    adds_up |= rule == "setups" and sorted(map(names_costs, names)) == [False, True]
    if jobs is None and not names:
        names = [name for name in others if book.grid(name).rows] or others
        if len(names) == 1 and (other := _rule_of(book, names[0])):
            raise InputError(f"{book.source}: the sheet {names[0]!r} has {other}. Give --{other}")
    visible = [name for name in names if name in book.visible]
    if names and not (len(visible) == 1 or (visible and adds_up)):
        cause = f"several sheets could hold the {rule}" if visible else f"a hidden sheet has {rule}"
        raise InputError(
            f"{book.source}: {cause}. Choose with {option}: {listed([*names, 'none'])}"
        )
    return visible
