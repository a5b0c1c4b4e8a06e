"""How a model's indices name the operations of a flexible shop.

An operation is (visit, machine). The visit is the job's name, or `job#step` if the job takes that
machine more than once.
"""

from collections import Counter

import numpy as np

from nowait.problem.shop.instance import Instance

Operation = tuple[str, str]


def operations_of(shop: Instance) -> dict[Operation, tuple[int, int]]:
    """Each operation's place (job, step) in the arrays, in the order of those."""
    ticks, mark = shop.ticks, "#"
    while any(mark in job for job in shop.jobs):
        mark += "#"
    operations = {}
    for j, job in enumerate(shop.jobs):
        steps = np.flatnonzero(ticks.visits[j]).tolist()
        machines = [shop.machines[k] for k in ticks.machine[j, steps]]
        visits = Counter(machines)
        for step, machine in zip(steps, machines, strict=True):
            visit = job if visits[machine] == 1 else f"{job}{mark}{step + 1}"
            operations[visit, machine] = j, step
    return operations


def index_names(shop: Instance) -> list[str]:
    """The names that a model of this shop has in its indices."""
    visits = [] if shop.ticks.is_table else [visit for visit, _ in operations_of(shop)]
    return [*shop.jobs, *shop.machines, *visits]
