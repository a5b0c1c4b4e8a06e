"""Validation of the arguments of `Instance`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.problem.errors import InputError, unknown_name
from nowait.problem.exact import Cells, is_empty
from nowait.problem.shop.arguments import COLUMN_SHAPES, LINK_SHAPES, Shape
from nowait.problem.shop.rules.definitions import ARGUMENTS, arguments_shaped

TIME_COLUMNS = arguments_shaped(Shape.JOB_TIME)
WEIGHT_COLUMNS = arguments_shaped(Shape.JOB_WEIGHT)
ORDER_COLUMNS = arguments_shaped(*LINK_SHAPES)
JOB_COLUMNS = arguments_shaped(*COLUMN_SHAPES)
START_COLUMNS = tuple(column for column in TIME_COLUMNS if ARGUMENTS[column].is_start)
_DOUBTFUL_LABELS = ("id", "job_id", "name", "order", "priority", "quantity", "total", "unnamed:_0")


def as_array(values: Any, what: str) -> NDArray[Any]:
    """`values` as an array, with nothing rounded on the way."""
    if isinstance(values, np.ndarray):
        return values
    if hasattr(values, "to_numpy"):
        return np.asarray(values.to_numpy())
    try:
        return np.array(list(values) if isinstance(values, range) else values, dtype=object)
    except ValueError:
        raise InputError(f"{what}: the rows differ in length") from None


def split_frame(frame: Any, given: dict[str, Any]) -> Any:
    """Move a DataFrame's labels and job columns into `given`, and return the machines' columns."""
    named = []
    for place, label in enumerate(frame.columns):
        key = str(label).strip().lower().replace(" ", "_").removesuffix("_date")
        values = list(frame.iloc[:, place])
        counts = place == 0 and len(values) > 3 and values == list(range(1, len(values) + 1))
        if key in ("job", *JOB_COLUMNS):
            named.append(label)
            given[key] = values if given[key] is None else given[key]
        elif isinstance(label, str) and (counts or key in _DOUBTFUL_LABELS):
            raise InputError(
                f"the column {label!r} may not be a machine. nowait.read(frame) works out what "
                "each column is; or drop it, name it 'job', or pass frame.to_numpy()"
            )
    times = frame.drop(columns=named)
    for key, labels in (("job", times.index), ("machine", times.columns)):
        if given[key] is None and list(labels) != list(range(len(labels))):
            given[key] = labels
    return times.astype(object) if times.dtypes.nunique() > 1 else times


def read_names(names: Any, count: int, what: str, prefix: str = "") -> tuple[str, ...]:
    """Distinct names for `count` jobs or machines, numbered from 1 if none are given."""
    if names is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    listed = tuple("" if is_empty(name) else str(name) for name in names)
    if len(listed) != count:
        raise InputError(f"{len(listed)} {what} names for {count} {what}s")
    if "" in listed:
        raise InputError(f"{what} {listed.index('') + 1} has an empty name")
    name, uses = Counter(listed).most_common(1)[0]
    if uses > 1:
        raise InputError(f"the {what} name {name!r} is used {uses} times")
    return listed


def per_job(values: Any, jobs: Sequence[str], what: str, kind: str = "job") -> NDArray[Any]:
    """One value per job (or other `kind`), from a sequence, a mapping by name, or one for all."""
    if hasattr(values, "to_dict") and sorted(map(str, values.index)) == sorted(jobs):
        values = values.to_dict()  # a Series labelled by job may be in another order
    if isinstance(values, Mapping):
        by_name = {str(name): value for name, value in values.items()}
        for name in by_name.keys() - set(jobs):
            raise unknown_name(f"{kind} in {what}", name, jobs)
        values = np.fromiter(map(by_name.get, jobs), dtype=object, count=len(jobs))
    array = as_array(values, what)
    if array.ndim == 0:
        return np.full(len(jobs), array.item(), dtype=object)
    if array.shape != (len(jobs),):
        raise InputError(f"{what}: {array.size} values for {len(jobs)} {kind}s")
    return array


def read_column(values: Any, jobs: Sequence[str], what: str) -> Cells:
    """A numeric job column. Dates may be negative: they were missed before the plan began."""
    cells = Cells.read(per_job(values, jobs, what), lambda job: f"{what} of job {jobs[job]!r}")
    return cells.require(signed=what in TIME_COLUMNS and what not in START_COLUMNS)


def read_times(
    table: NDArray[Any], jobs: Sequence[str], machines: Sequence[str], empty_times: str | None
) -> Cells:
    """The processing times. With "skip", an empty one is a stage that the job does not visit."""
    times = Cells.read(table, lambda j, k: f"time of job {jobs[j]!r} on {machines[k]!r}").require()
    if None in times.values and empty_times != "skip":
        raise InputError(
            f"{times.place(*np.argwhere(~times.present)[0])}: the value is missing. "
            'If the job skips that stage, pass empty_times="skip"'
        )
    for job in np.flatnonzero(~times.present.any(axis=1)).tolist():
        raise InputError(f"job {jobs[job]!r} has no time on any machine")
    return times
