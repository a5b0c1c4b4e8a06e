"""From a file, a DataFrame or a benchmark's name to instances."""

import csv
from pathlib import Path
from typing import Any

from nowait.data import taillard
from nowait.problem.columns import JOB_COLUMNS
from nowait.problem.errors import InputError
from nowait.problem.instance import Instance


def read(source: Any, **options: Any) -> Instance:
    if isinstance(source, Instance):
        return source
    if match := taillard.NAME.fullmatch(str(source)):
        return taillard.taillard(int(match[1]))
    if not Path(source).is_file():
        raise InputError(f"{source}: no such file")
    header, *rows = csv.reader(Path(source).read_text().splitlines())
    columns: dict[str, Any] = dict(zip(header, zip(*rows, strict=True), strict=True))
    jobs = columns.pop("job")
    given = {name: columns.pop(name) for name in JOB_COLUMNS if name in columns}
    times = list(zip(*columns.values(), strict=True))
    return Instance(times, jobs=jobs, machines=columns, name=Path(source).stem, **given)


def read_all(source: Any, **options: Any) -> list[Instance]:
    return [read(source, **options)]


def read_explained(source: Any, **options: Any) -> tuple[Instance, str]:
    shop = read(source, **options)
    return shop, f"{shop.name}: {shop.n} jobs, {shop.m} machines"
