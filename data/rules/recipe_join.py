"""The table in which each order has the rows of its recipe."""

from dataclasses import replace

from nowait.data.doubts import items
from nowait.data.grids.cells import Kind, kind, label, listed, quoted
from nowait.data.grids.grid import Grid, check_extent
from nowait.data.rules.rule_table import fold
from nowait.data.tables.matching import given_roles
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.roles import ROLES, Roles
from nowait.data.tables.table import Column, Table
from nowait.problem.errors import unknown_name
from nowait.problem.shop.columns import JOB_COLUMNS


def joined(
    orders: Table,
    roles: Roles,
    product: Column,
    recipes: Table,
    recipe: Column,
    options: ReadOptions,
) -> tuple[Table, dict[str, str]]:
    """A row for each order and row of its recipe, and the roles of the orders' columns there."""
    job = roles.named["job"]
    by_order = _recipe_rows(orders, job, product, recipes, recipe)
    count = sum(map(len, by_order))
    check_extent(orders.grid.source, count, count * (len(recipes.columns) + len(roles.named)))
    order_rows = [order for order, rows in enumerate(by_order) for _ in rows]
    recipe_rows = [row for rows in by_order for row in rows]
    columns = [_picked(c, recipe_rows, recipes) for c in recipes.columns if c is not recipe]
    named = {role: column for role, column in roles.named.items() if column}
    named["job"] = _job_names(orders, job)
    stated = {"quantity": "none"}
    for number, (role, column) in enumerate(named.items(), recipes.columns[-1].number + 1):
        own = replace(_picked(column, order_rows, orders), number=number)
        usual = _usual(role, columns, recipes, options)
        if usual is not None:
            pairs = zip(own.cells, usual.cells, strict=True)
            own.cells = [ours if kind(ours) is not Kind.EMPTY else theirs for ours, theirs in pairs]
            columns.remove(usual)
        columns.insert(0 if role == "job" else len(columns), own)
        stated[role] = f"#{number}"
    if unit := recipes.settings.get("unit"):
        columns = [_in_unit(column, unit, recipes) for column in columns]
    settings = {k: v for k, v in recipes.settings.items() if k in ("unit", "empty_times")}
    # A fault of one cell gets the place of its column. Any other may lie in either table.
    grid = Grid(
        f"{orders.grid.source} with its recipes",
        delimiter=recipes.grid.delimiter or orders.grid.delimiter,
        days_from_1904=orders.grid.days_from_1904,
    )
    table = Table(grid, columns, True, settings | orders.settings, orders.notes + recipes.notes)
    return table, stated


def _recipe_rows(
    orders: Table, job: Column | None, product: Column, recipes: Table, recipe: Column
) -> list[list[int]]:
    """For each order, the rows of its recipe. Letter case matters only where it must."""
    exact: dict[str, list[int]] = {}
    for row, text in enumerate(recipes.labels(recipe)):
        if not text:
            raise recipes.error("the product is missing. Name it in each of its rows", recipe, row)
        exact.setdefault(text, []).append(row)
    folded: dict[str, list[int]] = {}
    for text, rows in exact.items():
        folded.setdefault(fold(text), []).extend(rows)
    wanted = orders.labels(product)
    case_matters = len(set(wanted)) > len(set(map(fold, wanted))) and exact.keys() >= set(wanted)
    found = [exact[text] if case_matters else sorted(folded.get(fold(text), ())) for text in wanted]
    if missing := [row for row, rows in enumerate(found) if not rows]:
        names = [label(job.cells[row]) if job else str(row + 1) for row in missing]
        text = wanted[missing[0]]
        why = unknown_name("product", text[:60], exact) if text else "its product is missing"
        others = f". Nor has {listed(names[1:], 8)}" * (len(names) > 1)
        cause = f"the order {quoted(names[0])} has no recipe: {str(why).rstrip('.')}{others}"
        raise orders.error(cause.replace("?. ", "? "), product, missing[0])
    return found


def _picked(column: Column, rows: list[int], table: Table) -> Column:
    cells, lines = [column.cells[row] for row in rows], [column.lines[row] for row in rows]
    return replace(column, cells=cells, lines=lines, grid=table.grid)


def _job_names(orders: Table, job: Column | None) -> Column:
    """The orders' names, or their numbers. Two of one name would run together as one job."""
    if job is None:
        return Column("job", 0, list(range(1, len(orders) + 1)), orders.columns[0].lines)
    seen: set[str] = set()
    for row, name in enumerate(orders.labels(job)):
        if name in seen:
            cause = f"the order {quoted(name)} appears twice. To number the rows instead, give"
            raise orders.error(f"{cause} --columns job=none", job, row)
        seen.add(name)
    return job


def _usual(role: str, columns: list[Column], recipes: Table, options: ReadOptions) -> Column | None:
    """The recipes' column with what holds for an order that has no value of its own."""
    theirs = [column for column in columns if column.grid is recipes.grid]
    if (name := given_roles(options, ROLES).get(role)) and name.lower() != "none":
        number = recipes.find(name, "--columns").number
        return next((column for column in theirs if column.number == number), None)
    left_out = {recipes.find(n, "--ignore-columns").number for n in items(options.ignore_columns)}
    fitting = (c for c in theirs if c.meaning == role and c.number not in left_out)
    return next(fitting, None) if role in JOB_COLUMNS and not name else None


def _in_unit(column: Column, unit: str, recipes: Table) -> Column:
    """A unit above the recipes holds for them, even if the orders state another."""
    is_time = column.holds_times and column.meaning in (None, "time", "doubtful")
    if column.grid is recipes.grid and is_time and not column.unit:
        return replace(column, stated_unit=unit)
    return column
