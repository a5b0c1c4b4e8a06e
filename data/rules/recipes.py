"""Orders in one table, and how each product is made in another.

Each order is joined with the rows of its recipe. That gives an ordinary table of jobs or of
operations, which is read like any other.
"""

from dataclasses import replace
from itertools import product as all_pairs

from nowait.data.doubts import Answer, Doubt, Doubts, about_table, items
from nowait.data.grids.cells import Kind, label, listed
from nowait.data.grids.grid import Grid
from nowait.data.grids.vocabulary import key
from nowait.data.rules import rule_table
from nowait.data.rules.recipe_join import joined
from nowait.data.rules.rule_table import Source, fold
from nowait.data.tables import leftovers, odd_rows
from nowait.data.tables.body import find_table
from nowait.data.tables.findings import Finding, findings
from nowait.data.tables.header import read_settings
from nowait.data.tables.job_table import Reading, shop_of
from nowait.data.tables.matching import given_roles, role_of, words
from nowait.data.tables.operation_columns import rows_are_operations
from nowait.data.tables.options import ReadOptions
from nowait.data.tables.orientation import rows_are_machines, transposed
from nowait.data.tables.roles import NAMING, ROLES, Roles, stated_roles
from nowait.data.tables.step_times import role_by_quantity
from nowait.data.tables.table import Column, Table
from nowait.data.tables.totals import without_totals
from nowait.problem.shop.columns import JOB_COLUMNS

_WORDS = words(
    product="product products productname productcode recipe recipes recipename routing item "
    "itemname itemcode article part partname sku material formula produkt artikel rezept rezeptur "
    "matnr producto receta articulo produit recette prodotto ricetta produto wyrob",
    job="job jobs jobname order orders workorder batch lot auftrag zlecenie pedido commande",
)
_BY_QUANTITY = ("time_per_unit", "rate")
_OF_ORDERS = ("job", "quantity")


def has_header(grid: Grid, wanted: tuple[str, ...]) -> bool:
    """Whether a sheet has a column with one of the roles 'job' and 'product' that are `wanted`."""
    return _header_line(grid, wanted) is not None


def _header_line(grid: Grid, wanted: tuple[str, ...] = ("job", "product")) -> int | None:
    def is_header(names: list[str]) -> bool:
        roles = {role_of(name, _WORDS) for name in names}
        return not roles.isdisjoint(wanted) and not read_settings([names])

    return rule_table.header_line(grid, is_header)


def has_own_times(grid: Grid, options: ReadOptions) -> bool:
    """Whether a table of jobs has numbers that are no order's, so that it needs no recipes."""
    columns = find_table(grid, options.header).columns
    return any(
        column.holds_times and column.meaning in (None, "time") and not _names_things(column)
        for column in columns
    )


def read_orders(
    grid: Grid, source: Source, name: str, options: ReadOptions, found: list[Finding]
) -> Reading:
    """The shop of the orders in `grid`, which are made by the recipes of `source`."""
    own, of_recipes = options.of_table(None), options.of_table("recipes")
    orders, stated = _orders_table(grid, own), _stated_product(own)
    with about_table("recipes"):
        recipes, layout = _recipes_table(source.grid, of_recipes)
    product, recipe = _keys(orders, recipes, stated, _stated_product(of_recipes))
    roles = _order_roles(orders, product, _without_product(own))
    of_recipes = _without_product(of_recipes)
    stated_there = _roles_in_recipes(recipes, recipe, layout, of_recipes)
    _settle_quantity(orders, roles, recipes, stated_there, own)
    leftovers.account_for(orders, roles, [c for c in roles.free(orders) if c is not product])
    found += [
        each._replace(role="product", reason="it names the recipes") if column is product else each
        for column, each in zip(orders.columns, findings(orders, roles), strict=True)
    ]
    if orders.doubts:
        raise Doubts(orders.doubts)
    table, columns = joined(orders, roles, product, recipes, recipe, of_recipes)
    settled = replace(
        of_recipes,
        columns=stated_there | columns,
        layout=layout,
        totals="keep",
        ignore_rows=None,
    )
    of_joined: list[Finding] = []
    try:
        with about_table("recipes"):
            reading = shop_of(table, name, settled, of_joined)
    finally:
        found += _recipe_findings(of_joined, recipes, of_recipes)
    notes = [f"recipes by {product.title} from {source.origin}", *reading.notes]
    if left_out := [c.header or f"column {c.number}" for c in roles.ignored if c is not product]:
        notes.append(f"ignored in the orders: {listed(left_out, 30)}")
    ordered = {fold(label(cell)) for cell in product.distinct}
    if unordered := [name for cell in recipe.distinct if fold(name := label(cell)) not in ordered]:
        notes.append(f"no order for {listed(unordered, 6)}")
    spare = {c.header: list(map(label, c.cells)) for c in (product, *roles.ignored)}
    spare |= reading.spare_labels
    unused = _unused_machines(recipes, table, of_joined) - set(map(fold, reading.shop.machines))
    return replace(reading, notes=notes, spare_labels=spare, unused_machines=unused)


def _recipe_findings(found: list[Finding], recipes: Table, options: ReadOptions) -> list[Finding]:
    """Those findings in the joined table that are about the recipes."""
    headers, given = {column.header for column in recipes.columns}, given_roles(options, ROLES)
    return [
        each._replace(
            column=f"recipes:{each.column}",
            reason="by its name" if each.role in set(_BY_QUANTITY) - set(given) else each.reason,
        )
        for each in found
        if each.column in headers and (each.role in given or each.role not in _OF_ORDERS)
    ]


def _unused_machines(recipes: Table, joined: Table, found: list[Finding]) -> set[str]:
    """The machines that only products which nobody has ordered need, as `fold` spells them."""
    headers = {each.column for each in found if each.role == "machine"}
    known, needed = (
        {
            fold(label(cell))
            for column in table.columns
            if column.header in headers and column.kinds[Kind.TEXT]
            for cell in column.distinct
        }
        for table in (recipes, joined)
    )
    keys = set(map(key, needed))
    return {name for name in known if name and key(name) not in keys}


def _stated_product(options: ReadOptions) -> str | None:
    return given_roles(options, (*ROLES, "product")).get("product")


def _without_product(options: ReadOptions) -> ReadOptions:
    given = given_roles(options, (*ROLES, "product"))
    return replace(options, columns={r: name for r, name in given.items() if r != "product"})


def _orders_table(grid: Grid, options: ReadOptions) -> Table:
    # Orders may have no number at all, by which the header is otherwise found.
    table = find_table(grid, options.header or grid.header or _header_line(grid))
    if not len(table):
        raise table.error("there are no orders below the header")
    table = odd_rows.without_named(odd_rows.without_hidden(table, options), options)
    # A file that lists its machines is one of ours, and all its rows are jobs.
    return without_totals(
        table, options.totals or ("keep" if "machine_order" in table.settings else None)
    )


def _recipes_table(grid: Grid, options: ReadOptions) -> tuple[Table, str]:
    """The table with a row per product or per operation, and which of the two it has."""
    table = find_table(grid)
    if not len(table):
        raise table.error("there are no recipes below the header")
    if options.layout == "machines":
        return transposed(table), "jobs"
    if options.layout is not None:
        return table, options.layout
    meanings = {role_of(column.header, _WORDS) or column.meaning for column in table.columns}
    has_steps = bool(meanings & {"machine", "step"}) and bool(meanings & {"product", "job"})
    if has_steps and any(c.meaning == "time" or role_by_quantity(c) for c in table.columns):
        return table, "operations"
    if rows_are_operations(table, _without_product(options)):
        return table, "operations"
    is_turned = not meanings & {"product", "job"} and rows_are_machines(table)
    return transposed(table) if is_turned else table, "jobs"


def _names_things(column: Column) -> bool:
    return role_of(column.header, _WORDS) in ("product", "job") or column.meaning in NAMING


def _keys(
    orders: Table, recipes: Table, product: str | None, recipe: str | None
) -> tuple[Column, Column]:
    """The columns of both tables that name the products: those in which most names agree."""

    def candidates(table: Table, stated: str | None, others: list[Column]) -> list[Column]:
        if stated is not None:
            return [table.find(stated, "--columns")]
        named = [column for column in table.columns if role_of(column.header, _WORDS) == "product"]
        return list(dict.fromkeys([*named, *filter(_names_things, table.columns), *others]))[:8]

    ours = candidates(orders, product, [c for c in orders.columns if c.kinds[Kind.TEXT]])
    theirs = candidates(recipes, recipe, recipes.columns[:1])
    if not ours:
        raise orders.error("no column names the products. Give --columns product=COLUMN")
    names = {c: {fold(label(cell)) for cell in c.distinct} - {""} for c in (*ours, *theirs)}

    def merit(pair: tuple[Column, Column]) -> tuple[bool, float]:
        one, other = pair
        shared = names[one] & names[other]
        # Numbers may agree by chance, so columns that are both named as products come first.
        are_products = {role_of(column.header, _WORDS) for column in pair} == {"product"}
        return are_products, len(shared) / max(len(names[one]), 1)

    return max(all_pairs(ours, theirs), key=merit)


def _order_roles(orders: Table, product: Column, options: ReadOptions) -> Roles:
    roles = stated_roles(orders, replace(options, machine_columns=None))
    for role in roles.named.keys() - {"job", "quantity", *JOB_COLUMNS}:
        cause = f"--columns: an order has no {role}. For the recipes, write recipes:{role}=COLUMN"
        raise orders.error(cause)
    if "job" not in roles.named:
        free = [column for column in roles.free(orders) if column is not product]
        named = [c for c in free if role_of(c.header, _WORDS) == "job" or c.meaning == "order"]
        unique = [
            column
            for column in (product, *filter(_names_things, free), *free[:1])
            if len(column.distinct) == len(orders) and column.meaning != "quantity"
            if _names_things(column) or column.kinds[Kind.TEXT]
        ]
        is_key = role_of(product.header, _WORDS) == "job"
        roles.named["job"] = product if is_key else next(iter(named + unique), None)
    return roles


def _roles_in_recipes(
    recipes: Table, recipe: Column, layout: str, options: ReadOptions
) -> dict[str, str]:
    """The option `columns` for the joined table, as far as it names the recipes' columns."""
    stated = given_roles(options, ROLES)
    names = [*(n for n in stated.values() if n.lower() != "none"), *items(options.ignore_columns)]
    taken = {recipe, *(recipes.find(name, "--columns") for name in names)}
    free = [column for column in recipes.columns if column not in taken]
    for role in _BY_QUANTITY if layout == "operations" else ():
        columns = [column for column in free if role_by_quantity(column) == role]
        if len(columns) == 1:
            stated.setdefault(role, f"#{columns[0].number}")
    for column in free:
        if column.meaning == "quantity" and column.holds_times and not role_by_quantity(column):
            why = "the times may be for that many. Divide them by it, as time_per_unit"
            leftovers.ask_about(recipes, Roles({}), column, why)
    rule_table.raise_doubts(recipes, "recipes")
    return stated


def _settle_quantity(
    orders: Table, roles: Roles, recipes: Table, stated: dict[str, str], options: ReadOptions
) -> None:
    """Give the role `quantity` to a column only if the recipes' times depend on it."""
    by_quantity = any(stated.get(role, "none") != "none" for role in _BY_QUANTITY)
    is_whole = "time" in stated or any(key(c.name) in ("time", "duration") for c in recipes.columns)
    quantities = [c for c in roles.free(orders) if c.meaning == "quantity" and c.holds_times]
    if "quantity" in roles.named:
        roles.leave_out(quantities, "--columns gives the role quantity otherwise")
        quantities = list(filter(None, [roles.named.pop("quantity")]))
    elif quantities and (len(quantities) > 1 if by_quantity else not is_whole):
        answers = [Answer({"columns": f"quantity={orders.handle(c)}"}) for c in quantities[:6]]
        cause = f"any of {listed(c.header for c in quantities)} could be the quantity"
        if not by_quantity:
            cause = "a recipe's times may be for one unit of this, or for a whole order"
            answers = [answer._replace(meaning="if for one unit") for answer in answers]
            answers.append(Answer({"columns": "quantity=none"}, "if for a whole order"))
        raise Doubts([Doubt(cause, answers, place=orders.place(quantities[0]))])
    if by_quantity and not quantities:
        raise orders.error("the recipes need each order's quantity. Give --columns quantity=COLUMN")
    if is_whole and not by_quantity:
        roles.leave_out(quantities, "the recipes' times hold whatever the quantity")
    elif quantities:
        roles.named["quantity"] = quantities[0]
