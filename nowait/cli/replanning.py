"""The options --keep and --now, which join the input with the started jobs of an earlier plan."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

from nowait.cli.inputs import read_shop, read_shops
from nowait.cli.options import option
from nowait.cli.outputs import files_read
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import InputError

if TYPE_CHECKING:
    from nowait.problem.plans.result import Result
    from nowait.problem.shop.instance import Instance
    from nowait.solvers.replan.replanning import Replanning

_PANEL = "Replanning"


@dataclass(frozen=True)
class Earlier:
    keep: Annotated[
        str | None,
        option(
            "--keep",
            "PLAN.json",
            "An earlier plan. The jobs that it started before --now stay where they are.",
            _PANEL,
        ),
    ] = None
    now: Annotated[
        str | None,
        option(
            "--now",
            "TIME",
            "Nothing else starts earlier. Like 10:00, '2026-03-02 10:00', 240 or '4 h'.",
            _PANEL,
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.keep is not None and self.now is None:
            raise InputError("--keep needs --now: the jobs that started before then are kept")

    def files(self, reading: ReadOptions) -> list[object]:
        """The files that are read beside the input."""
        return [self.keep, *files_read(reading)]

    def read(self, source: str, reading: ReadOptions) -> "Replanning":
        """Its `shop` is the one to solve, and its `report` adds what moved to a result."""
        return self._join(read_shop(source, self._with_names(reading)), reading)

    def read_all(self, source: str, reading: ReadOptions) -> "list[Instance]":
        shops = read_shops(source, self._with_names(reading))
        return [self._join(shop, reading).shop for shop in shops]

    @cached_property
    def _plan(self) -> "Result | None":
        from nowait.data.stored.result_json import load_result

        if self.keep is not None and self.keep.lower().endswith((".xlsx", ".csv", ".html")):
            raise InputError(f"--keep {self.keep}: give the plan as --out plan.json wrote it")
        return None if self.keep is None else load_result(self.keep)

    def _with_names(self, reading: ReadOptions) -> ReadOptions:
        if self._plan is None or reading.earlier_jobs is not None:
            return reading
        old = self._plan.shop
        return replace(reading, earlier_jobs=(*old.jobs, *filter(None, old.family or ())))

    def _join(self, shop: "Instance", reading: ReadOptions) -> "Replanning":
        from nowait.data.rules.moments import read_now
        from nowait.solvers.replan.replanning import Replanning

        now = None if self.now is None else read_now(self.now, reading)
        return Replanning(shop, self._plan, now)


def with_kept(start: str | list[str] | None, shop: "Instance") -> str | list[str] | None:
    """A warm start's order need not name the kept jobs."""
    if not isinstance(start, list):
        return start
    named = set(start)
    return [*(job for job in shop.kept if job not in named), *start]
