"""Objective values from the literature, for reports and tests. No solver may read them.

The no-wait makespans of ta001 to ta120 are the best known values in Naderi, Ruiz and Roshanaei
(2023), as listed by the PyJobShop/Experiments repository. The wt_sds values are the optima of
Tanaka and Araki (2013), as listed by the fontanf/parallelschedulingsolver repository.
"""

import csv
from functools import cache
from pathlib import Path


@cache
def _values() -> dict[tuple[str, str], int]:
    with (Path(__file__).parent / "published" / "values.csv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file)
        return {(row["instance"], row["objective"]): int(row["value"]) for row in rows}


def published_value(name: str, objective: object = "makespan") -> int | None:
    """The value that the literature gives for a benchmark instance, or None if there is none.

    Parameters
    ----------
    name : str
        The instance, such as "ta001".
    objective : str or Objective
        The objective whose value is wanted.
    """
    return _values().get((name.lower(), str(objective)))
