"""What ties a solver's solution file to the shop whose model was exported."""

import hashlib
import re
from dataclasses import fields

import numpy as np

from nowait.problem.problem import Problem
from nowait.problem.shop.columns import WEIGHT_COLUMNS
from nowait.problem.shop.instance import Instance

STAMP = re.compile(r"nowait_(?P<formulation>\w+)_(?P<idle>[in])_(?P<shop>[0-9a-f]{12})")


def stamp(problem: Problem, formulation: str) -> str:
    """The name of a column that is fixed at 1, so that every solver writes it."""
    name = re.sub(r"\W", "_", formulation)[:24]
    return f"nowait_{name}_{'i' if problem.idle else 'n'}_{shop_digest(problem.shop)}"


def shop_digest(shop: Instance) -> str:
    """It changes with any name, time, weight or rule, but not with the title or the file."""
    weights = [shop.weights(column) for column in WEIGHT_COLUMNS if column != "weight"]
    digest = hashlib.sha256(ascii((shop.jobs, shop.machines, weights)).encode())
    for field in fields(shop.ticks):
        value = getattr(shop.ticks, field.name)
        if isinstance(value, np.ndarray):
            digest.update(str(value.shape).encode() + value.astype("<i8").tobytes())
        else:
            digest.update(f"{value};".encode())
    return digest.hexdigest()[:12]
