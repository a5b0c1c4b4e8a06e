"""Orders whose times come from a table of recipes."""

import openpyxl
import pandas as pd
import pytest

import nowait
from nowait.data.reading import read_explained

ORDERS = "Order,Product,Quantity,Due\nO1,Hot,10,50\nO2,mild,20,60\nO3,Hot,5,70"
PER_UNIT = (
    "product,step,machine,time_per_unit\nMild,1,Mix,1\nMild,2,Fill,3\nHot,1,Mix,2\nHot,2,Fill,1"
)
WIDE = "Product,Mix,Fill\nHot,2,1\nMild,1,3\nUnused,9,9"
FIXED, BY_QUANTITY = [[2, 1], [1, 3], [2, 1]], [[20, 10], [20, 60], [10, 5]]


@pytest.fixture
def read(tmp_path):
    def read(recipes, orders=ORDERS, **options):
        (tmp_path / "orders.csv").write_text(orders)
        if isinstance(recipes, str):
            (tmp_path / "recipes.csv").write_text(recipes)
            recipes = tmp_path / "recipes.csv"
        shop, read.line = read_explained(tmp_path / "orders.csv", recipes=recipes, **options)
        return shop

    return read


@pytest.mark.parametrize(
    ("recipes", "options", "times"),
    [
        (PER_UNIT, {}, BY_QUANTITY),
        (PER_UNIT.replace("time_per_unit", "time"), {}, FIXED),
        (
            PER_UNIT.replace("time_per_unit", "x"),
            {"columns": "recipes:time_per_unit=x"},
            BY_QUANTITY,
        ),
        (WIDE, {"columns": "quantity=none"}, FIXED),
        (WIDE, {"columns": "quantity=Quantity"}, BY_QUANTITY),
        ("Machine,Hot,Mild\nMix,2,1\nFill,1,3", {"columns": "quantity=none"}, FIXED),
        (
            "product,machine,time,time_per_unit,rate (per hour)\n"
            "Hot,Mix,5,2,\nHot,Fill,,,30\nMild,Mix,7,,\nMild,Fill,1,,120",
            {"unit": "minutes"},
            [[25, 20], [7, 11], [15, 10]],
        ),
        (
            pd.DataFrame({"item": ["Hot", "Mild"], "Mix": [2, 1], "Fill": [1, 3]}),
            {"columns": "quantity=none"},
            FIXED,
        ),
    ],
)
def test_layouts(read, recipes, options, times):
    shop = read(recipes, **options)
    assert (shop.jobs, shop.machines, shop.due) == (
        ("O1", "O2", "O3"),
        ("Mix", "Fill"),
        (50, 60, 70),
    )
    assert shop.times.tolist() == times
    assert "recipes by 'Product' from" in read.line


def test_an_order_has_its_products_family_unless_it_has_its_own(read):
    recipes = (
        "product,machine,time,family\nHot,Mix,1,red\nHot,Fill,2,\nMild,Mix,3,white\nMild,Fill,4,"
    )
    orders = "order,product,family\nA,Hot,\nB,Hot,kosher\nC,Mild,"
    assert read(recipes, orders).family == ("red", "kosher", "white")
    assert read(recipes, "product\nHot\nHot").jobs == ("1", "2")


def test_setups_may_name_the_products(read, tmp_path):
    (tmp_path / "setups.csv").write_text("from,to,time\nHot,Mild,9\nMild,Hot,2")
    shop = read(PER_UNIT, setups=tmp_path / "setups.csv")
    assert shop.ticks.setup(0, 1).tolist() == [9, 9]


def test_the_stages_of_a_machine_in_use_are_never_passed_over(read):
    stages = pd.DataFrame({"machine": ["Fill", "Pack"], "stations": [2, 3]})
    recipes = PER_UNIT + "\nUnused,1,Pack,1"
    assert read(recipes, stages=stages).stations == (1, 2)
    with pytest.raises(nowait.InputError, match="unknown machine 'Fill'"):
        read(recipes.replace("Hot,2,Fill", "Hot,2,Fill."), stages=stages)


def test_recipes_with_routes_stations_and_offsets(read):
    recipes = (
        "product,step,machine,station,time,offset\nHot,1,Mix,,2,\nHot,2,Oven,1,5,\nHot,2,Oven,2,6,\n"
        "Hot,3,Mix,,1,3\nMild,1,Oven,,4,\nMild,2,Mix,,3,"
    )
    steps = read(recipes).steps
    assert [step[1:] for step in steps if step.job == "O3"] == [
        (1, "Mix", None, 2, None),
        (2, "Oven", 1, 5, None),
        (2, "Oven", 2, 6, None),
        (3, "Mix", None, 1, 3),
    ]


@pytest.mark.parametrize(
    ("recipes", "orders", "words"),
    [
        (PER_UNIT, ORDERS + "\nO4,Hott,1,9", "orders.csv, line 5.*'O4' has no recipe.*mean 'Hot'"),
        (PER_UNIT, ORDERS + "\nO4,,1,9", "orders.csv, line 5.*'O4' has no recipe"),
        (PER_UNIT, ORDERS + "\nO1,Hot,1,9", "orders.csv, line 5.*'O1' appears twice"),
        (PER_UNIT, ORDERS + "\nO4,Hot,,9", "orders.csv, line 5, column 'Quantity'.*missing"),
        (PER_UNIT, ORDERS + "\nO4,Hot,1,soon", "orders.csv, line 5, column 'Due'"),
        (PER_UNIT, "Order,Product\nO1,Hot", "orders.csv.*need each order's quantity"),
        (PER_UNIT, "Order,Product,Qty,Cleaning\nO1,Hot,1,20", "orders.csv, column 'Cleaning'"),
        (PER_UNIT.replace("Mix,2", "Mix,-2"), ORDERS, "recipes.csv, line 4.*negative"),
        (PER_UNIT + "\n,3,Pack,1", ORDERS, "recipes.csv, line 6.*product is missing"),
        (WIDE, ORDERS, "for one unit of this, or for a whole order"),
        ("product,machine,time,qty\nHot,Mix,1,50\nMild,Mix,1,50", ORDERS, "recipes:qty"),
        ("product,machine,time,queue\nHot,Mix,1,50\nMild,Mix,1,5", ORDERS, "recipes:queue"),
    ],
)
def test_faults_name_their_place(read, recipes, orders, words):
    with pytest.raises(nowait.InputError, match=words):
        read(recipes, orders)


def test_a_row_above_the_orders_may_name_the_recipes(tmp_path):
    (tmp_path / "how.csv").write_text(PER_UNIT)
    (tmp_path / "orders.csv").write_text("Recipes,how.csv\n" + ORDERS)
    assert nowait.read(tmp_path / "orders.csv").times.tolist() == BY_QUANTITY


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.split("\n"):
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(path)
    return path


def test_sheets(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Routings=WIDE, Week="Order,Item\nA,Mild\nB,Hot")
    shop, line = read_explained(path)
    assert (shop.times.tolist(), "not read" in line) == ([[1, 3], [2, 1]], False)
    assert nowait.read(path, sheet="Routings").jobs == ("Hot", "Mild", "Unused")
    path = workbook(tmp_path / "b.xlsx", Recipes=PER_UNIT, Jobs="job,Mix,Fill\nA,7,8\nB,9,5")
    assert nowait.read(path, sheet="Jobs").times.tolist() == [[7, 8], [9, 5]]


def test_sheets_that_only_look_like_orders_or_recipes_are_left_alone(tmp_path):
    operations = "job,machine,time\nA,Mix,7\nA,Fill,8\nB,Mix,9\nB,Fill,5"
    path = workbook(tmp_path / "a.xlsx", Operations=operations, Range="product,maker\nA,x")
    assert nowait.read(path).jobs == ("A", "B")
    path = workbook(tmp_path / "b.xlsx", Operations=operations, Jobs="job\nA")
    assert "no order for B" in read_explained(path)[1]
    path = workbook(tmp_path / "c.xlsx", Jobs="job,Mix,Fill\nA,7,8\nB,9,5", Recipes=PER_UNIT)
    book = openpyxl.load_workbook(path)
    book["Recipes"].sheet_state = "hidden"
    book.save(path)
    assert nowait.read(path).times.tolist() == [[7, 8], [9, 5]]
