"""The instances of a block: from files, Taillard's set or a generator grid."""

import glob
import hashlib
import itertools
import json
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nowait.data.generators import design_parameters, generate
from nowait.data.reading import read_all
from nowait.data.rule_mixes import mixes
from nowait.data.stored.instance_json import instance_to_dict
from nowait.data.tables.options import RULE_TABLES
from nowait.experiments.studies.section import Section
from nowait.problem.errors import InputError
from nowait.problem.shop.instance import Instance

MAX_RUNS = 1_000_000
_TAILLARD_RANGE = re.compile(r"ta(\d{1,3})\.\.ta(\d{1,3})")
_GRID_KEYS = ("design", "jobs", "machines", "sizes", "count", "seed")


@dataclass(frozen=True)
class Case:
    """An instance, with the factors by which a report can group it."""

    shop: Instance
    digest: str
    factors: dict[str, Any]
    seed: int


def digest(value: object) -> str:
    """A short name for JSON values that changes whenever they do."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def block_cases(block: Section, home: Path) -> list[Case]:
    if "instances" not in block and "generate" not in block:
        raise InputError(f"{block.place}: the key 'instances' or 'generate' is missing")
    hard = block.one("hard_due_dates", bool, False)
    cases = []
    for shop, factors, seed in itertools.chain(_listed(block, home), _generated(block)):
        with block.blame("hard_due_dates"):
            shop = shop.with_hard_due_dates() if hard else shop
        shape = {"jobs": shop.n, "machines": shop.m, "size": f"{shop.n}x{shop.m}"}
        content = digest(instance_to_dict(shop) | {"name": None})
        cases.append(Case(shop, content, {"replicate": 1, **shape, **factors}, seed))
    return cases


def _listed(block: Section, home: Path) -> Iterator[tuple[Instance, dict[str, Any], int]]:
    options = block.table("read").values
    for table in RULE_TABLES:
        if isinstance(options.get(table), str):
            options[table] = home / os.path.expanduser(options[table])
    entries = block.many("instances", object)
    with block.blame("instances"):
        sources = [source for entry in entries for source in _sources(entry, home)]
        names: set[str] = set()
        for source in dict.fromkeys(sources):
            for shop in [source] if isinstance(source, Instance) else read_all(source, **options):
                name = stem = shop.name or "instance"
                for copy in itertools.count(2):
                    if name not in names:
                        break
                    name = f"{stem} ({copy})"
                names.add(name)
                yield shop, {"instance": name}, 0


def _sources(entry: object, home: Path) -> list[Instance | str]:
    if isinstance(entry, Instance):
        return [entry]
    if not isinstance(entry, str | os.PathLike):
        raise InputError(f"expected a file, a pattern or a name like ta001, not {entry!r:.60}")
    text = os.path.expanduser(str(entry))
    if os.path.isfile(home / text):
        return [str(home / text)]
    if span := _TAILLARD_RANGE.fullmatch(text if ".." in text else f"{text}..{text}"):
        first, last = int(span[1]), int(span[2])
        if not 1 <= first <= last <= 120:
            raise InputError(f"{text}: Taillard's instances run from ta001 to ta120")
        return [f"ta{number:03}" for number in range(first, last + 1)]
    found = [home / name for name in sorted(glob.glob(text, root_dir=home, recursive=True))]
    if not any(path.is_file() for path in found):
        raise InputError(f"no file matches {str(home / text)!r}")
    return [str(path) for path in found if path.is_file()]


def _generated(block: Section) -> Iterator[tuple[Instance, dict[str, Any], int]]:
    if "generate" not in block:
        return
    design = block.table("generate").one("design", str, "uniform")
    with block.blame("generate"):
        parameters = design_parameters(design)
    grid = block.table("generate", (*_GRID_KEYS, *parameters))
    levels = {name: grid.many(name, object) for name in parameters if name in grid}
    if "rules" in levels:
        with grid.blame("rules"):
            levels["rules"] = [mix for pattern in levels["rules"] for mix in mixes(pattern)]
    count, base = grid.bounded("count", int, 1, 1, MAX_RUNS), grid.one("seed", int, 0)
    axes = [_sizes(grid), range(1, count + 1), *levels.values()]
    if (total := math.prod(len(axis) for axis in axes)) > MAX_RUNS:
        raise InputError(f"{grid.place}: {total:,} instances is above the limit of {MAX_RUNS:,}")
    for (n, m), replicate, *values in itertools.product(*axes):
        chosen = dict(zip(levels, values, strict=True))
        # Each cell draws from its own stream, which adding levels or replicates does not change.
        cell = {name: str(value) for name, value in (parameters | chosen).items()}
        seed = int(digest([design, n, m, cell, base, replicate])[:8], 16)
        with block.blame("generate"):
            shop = generate(design, n, m, seed=seed, **chosen)
        yield shop, {"instance": shop.name, "replicate": replicate, **chosen}, seed


def _sizes(grid: Section) -> list[tuple[int, int]]:
    """`sizes` wins over `jobs` and `machines`, which it may have inherited."""
    if "sizes" not in grid:
        for key in ("jobs", "machines"):
            if key not in grid:
                raise InputError(f"{grid.place}: the key {key!r} is missing")
        return list(itertools.product(grid.many("jobs", int), grid.many("machines", int)))
    sizes = []
    for text in grid.many("sizes", str):
        if not (match := re.fullmatch(r"(\d{1,9})x(\d{1,9})", text)):
            raise InputError(f"{grid.where('sizes')}: expected a size like '20x5', not {text!r}")
        sizes.append((int(match[1]), int(match[2])))
    return sizes
