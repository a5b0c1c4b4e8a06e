"""Validation of the arguments of `Instance`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.problem.errors import InputError, unknown_name
from nowait.problem.exact import Cells, Ints, common_unit, is_empty
from nowait.problem.limits import MAX_SETUP_CELLS, MAX_VALUE, UNLIMITED
from nowait.problem.ticks import Ticks

TIME_COLUMNS = ("due", "deadline", "release")
WEIGHT_COLUMNS = ("weight", "flow_weight", "tardiness_weight", "earliness_weight")
JOB_COLUMNS = (*TIME_COLUMNS, "family", *WEIGHT_COLUMNS)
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


def per_job(values: Any, jobs: Sequence[str], what: str) -> NDArray[Any]:
    """One value per job, from a sequence, a mapping by job name, or one value for all."""
    if hasattr(values, "to_dict") and sorted(map(str, values.index)) == sorted(jobs):
        values = values.to_dict()  # a Series labelled by job may be in another order
    if isinstance(values, Mapping):
        by_name = {str(name): value for name, value in values.items()}
        for name in by_name.keys() - set(jobs):
            raise unknown_name(f"job in {what}", name, jobs)
        values = [by_name.get(job) for job in jobs]
    array = as_array(values, what)
    if array.ndim == 0:
        return np.full(len(jobs), array.item(), dtype=object)
    if array.shape != (len(jobs),):
        raise InputError(f"{what}: {array.size} values for {len(jobs)} jobs")
    return array


def read_column(values: Any, jobs: Sequence[str], what: str) -> Cells:
    """A numeric job column. Dates may be negative: they were missed before the plan began."""
    cells = Cells.read(per_job(values, jobs, what), lambda job: f"{what} of job {jobs[job]!r}")
    return cells.require(signed=what in ("due", "deadline"))


def read_setups(
    setups: Any, first_setups: Any, groups: Any, jobs: int, machines: int
) -> tuple[Cells, Cells, Ints]:
    """Setups as [machine, from, to], first setups as [machine, to], and each job's group."""
    if groups is None:
        given = setups is not None or first_setups is not None
        groups = np.arange(jobs) if given else np.zeros(jobs, dtype=np.int64)
    group = np.asarray(groups)
    if group.shape != (jobs,) or group.dtype.kind not in "iu" or group.min() < 0:
        raise InputError("setup_groups: expected one index from 0 for each job")
    size = int(group.max()) + 1
    if setups is not None and np.ndim(array := as_array(setups, "setups")) >= 2:
        size = max(size, array.shape[-1]) if size < jobs else size
    if size * size > MAX_SETUP_CELLS:
        raise InputError(f"setups: more than {MAX_SETUP_CELLS:,} entries")

    def layers(values: Any, shape: tuple[int, ...], what: str) -> Cells:
        array = np.zeros(shape, dtype=np.int64) if values is None else as_array(values, what)
        if array.shape not in (shape, (1, *shape), (machines, *shape)):
            raise InputError(
                f"{what}: expected the shape {shape} or {(machines, *shape)}, not {array.shape}"
            )
        if array.size > MAX_SETUP_CELLS:
            raise InputError(f"{what}: more than {MAX_SETUP_CELLS:,} entries")
        skip = int(array.shape == shape)
        return Cells.read(
            array.reshape(-1, *shape), lambda *at: f"{what}{[int(i) for i in at[skip:]]}"
        ).require()

    return (
        layers(setups, (size, size), "setups"),
        layers(first_setups, (size,), "first_setups"),
        group.astype(np.int64),
    )


def to_ticks(times: Cells, dates: Mapping[str, Cells], setups: tuple[Cells, Cells, Ints]) -> Ticks:
    """Scale every time to one integer grid."""
    between, first, group = setups
    unit: Fraction = common_unit(
        number for cells in (times, between, first, *dates.values()) for number in cells.numbers
    )
    ticks = Ticks(
        unit=unit,
        times=times.ticks(unit),
        release=dates["release"].ticks(unit),
        due=dates["due"].ticks(unit),
        has_due=dates["due"].present,
        deadline=np.where(dates["deadline"].present, dates["deadline"].ticks(unit), UNLIMITED),
        setup_group=group,
        setups=between.ticks(unit),
        first_setups=first.ticks(unit),
    )
    if (
        ticks.times.sum(dtype=float) > MAX_VALUE
        or ticks.horizon * max(unit, Fraction(1)) > MAX_VALUE
    ):
        raise InputError(
            "the times add up to more than exact 64-bit arithmetic can hold. "
            "Round them to fewer digits, or use a larger unit"
        )
    return ticks
