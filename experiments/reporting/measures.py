"""What a report can measure: a quantity per run, and a way to sum up many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nowait.experiments.running.job import DONE
from nowait.problem.errors import unknown_name

REFERENCES = ("best", "optimum", "published")
# The quantities that depend on the reference.
RELATIVE = {
    "lp-gap",
    "root-gap",
    "deviation",
    "excess",
    "matched",
    "ratio",
    "saving",
    "match-seconds",
    "match-ratio",
}
_SHORTEST = 1e-4  # a time that a ratio may divide by


@dataclass(frozen=True)
class Sample:
    """Some runs, and what they are compared with: one of `REFERENCES`, or the best of labels."""

    runs: pd.DataFrame
    study: pd.DataFrame
    reference: Sequence[str] = ("best",)

    def compared(self, values: Callable[[pd.DataFrame], pd.Series]) -> pd.Series:
        """For each run, the least of the reference's mean `values` on the same problem."""
        named = self.reference[0] not in REFERENCES
        rivals = self.study[self.study["label"].isin(self.reference)] if named else self.runs
        means = (
            values(rivals).groupby([rivals[key] for key in ("block", "problem", "label")]).mean()
        )
        least = means.groupby(level=[0, 1]).min()
        wanted = pd.MultiIndex.from_frame(self.runs[["block", "problem"]])
        return pd.Series(least.reindex(wanted).to_numpy(), self.runs.index, dtype=float)

    def target(self) -> pd.Series:
        if self.reference[0] in REFERENCES:
            return self.runs[self.reference[0]]
        return self.compared(lambda runs: runs["objective"])


def proven(runs: pd.DataFrame) -> pd.Series:
    return runs["status"].isin(["optimal", "infeasible"])


def charged_time(runs: pd.DataFrame) -> pd.Series:
    """Seconds. A failed run, or an exact method without a proof, is charged its limit."""
    complete = (runs["outcome"] == DONE) & (proven(runs) | ~runs["exact"])
    return runs["seconds"].where(complete, runs["time_limit"]).clip(lower=_SHORTEST)


def _percent(part: pd.Series, whole: pd.Series) -> pd.Series:
    return (100 * part / whole).mask(part == 0, 0.0)


def _deviation(sample: Sample) -> pd.Series:
    """Above a reference of 0, any value counts as 100%."""
    value, target = sample.runs["objective"], sample.target()
    return _percent(value - target, target.mask(target == 0, value))


def _excess(sample: Sample) -> pd.Series:
    value, target = sample.runs["objective"], sample.target()
    return _percent(value - target, value.mask(value == 0, target))


def _gap_to(sample: Sample, bound: str) -> pd.Series:
    target = sample.target()
    return _percent(target - _stat(sample, bound), target)


def _stat(sample: Sample, name: str) -> pd.Series:
    values = sample.runs["stats"].map(lambda stats: stats.get(name))
    return values.map(lambda value: value if isinstance(value, int | float) else np.nan)


def _index(sample: Sample) -> pd.Series:
    value = sample.runs["objective"]
    values = value.groupby(sample.runs["problem"])
    best = values.transform("min")
    return _percent(value - best, values.transform("max") - best)


def _matched(sample: Sample) -> pd.Series:
    target = sample.target()
    return (100.0 * (sample.runs["objective"] <= target)).where(target.notna())


def _ratio(sample: Sample) -> pd.Series:
    return charged_time(sample.runs) / sample.compared(charged_time)


def _first_time_at(runs: pd.DataFrame, targets: pd.Series) -> pd.Series:
    """When each run first held a schedule at or below its target, if it ever did."""

    def first(trace: object, target: float) -> float:
        points = trace if isinstance(trace, list) else []
        return next((t for t, value, _ in points if value is not None and value <= target), np.nan)

    return pd.Series(list(map(first, runs["trace"], targets)), runs.index, dtype=float)


def _final_seconds(runs: pd.DataFrame) -> pd.Series:
    """Empty for the schedule of a solver that reports only when it ends."""
    known = runs["stats"].map(lambda stats: stats.get("seconds_to_best", 0) is not None)
    return _first_time_at(runs, runs["objective"]).where(known.astype(bool))


def _match_seconds(sample: Sample) -> pd.Series:
    return _first_time_at(sample.runs, sample.target())


def _match_ratio(sample: Sample) -> pd.Series:
    """The time to reach the reference's value, over the reference's own time to reach it."""
    runs, target = sample.runs, sample.target()
    targets = dict(zip(runs["problem"], target, strict=True))
    theirs = sample.compared(lambda rivals: _first_time_at(rivals, rivals["problem"].map(targets)))
    ours = _match_seconds(sample).fillna(runs["time_limit"])
    return ours.clip(lower=_SHORTEST) / theirs.clip(lower=_SHORTEST)


# name: (the value of each run, the usual aggregate, the unit)
QUANTITIES: dict[str, tuple[Callable[[Sample], Any], str, str]] = {
    "runs": (lambda s: s.runs["key"].notna(), "sum", ""),
    "solved": (lambda s: proven(s.runs), "sum", ""),
    "failed": (lambda s: s.runs["outcome"] != DONE, "sum", ""),
    "proven": (lambda s: 100 * proven(s.runs), "mean", "%"),
    "found": (lambda s: 100 * s.runs["objective"].notna(), "mean", "%"),
    "objective": (lambda s: s.runs["objective"], "mean", ""),
    "gap": (lambda s: 100 * s.runs["gap"], "mean", "%"),
    "seconds": (lambda s: s.runs["seconds"], "mean", ""),
    "proof-seconds": (lambda s: s.runs["seconds"].where(proven(s.runs)), "mean", ""),
    "final-seconds": (lambda s: _final_seconds(s.runs), "mean", ""),
    "match-seconds": (_match_seconds, "mean", ""),
    "match-ratio": (_match_ratio, "geomean", ""),
    "time": (lambda s: charged_time(s.runs), "mean", "s"),
    "ratio": (_ratio, "geomean", ""),
    "saving": (lambda s: 100 * (1 - _ratio(s)), "mean", "%"),
    "nodes": (lambda s: s.runs["nodes"], "mean", ""),
    "memory": (lambda s: s.runs["peak_mb"], "max", "MB"),
    "deviation": (_deviation, "mean", "%"),
    "excess": (_excess, "mean", "%"),
    "lp-gap": (partial(_gap_to, bound="relaxation"), "mean", "%"),
    "root-gap": (partial(_gap_to, bound="root_bound"), "mean", "%"),
    "rdi": (_index, "mean", "%"),
    "matched": (_matched, "mean", "%"),
}
_AGGREGATES: dict[str, Any] = {
    **{name: name for name in ("mean", "median", "min", "max", "sum", "count")},
    "geomean": lambda values: np.exp(np.log(values.where(values > 0)).mean()),
    "p-star": lambda values: (values.dropna() <= values.mean()).mean(),
}


class Measure:
    """`quantity` or `aggregate quantity`, such as "max seconds" or "stats.active_nodes"."""

    def __init__(self, text: str) -> None:
        aggregate, _, self.quantity = text.rpartition(" ")
        if self.quantity.startswith("stats."):
            self._values: Callable[[Sample], Any]
            self._values = partial(_stat, name=self.quantity.removeprefix("stats."))
            usual, self.unit = "mean", ""
        elif self.quantity in QUANTITIES:
            self._values, usual, self.unit = QUANTITIES[self.quantity]
        else:
            raise unknown_name("measure", self.quantity, [*QUANTITIES, "stats.NAME"])
        self.text, self.aggregate = text, aggregate or usual
        if self.aggregate not in _AGGREGATES:
            raise unknown_name("aggregate", aggregate, _AGGREGATES)

    @property
    def heading(self) -> str:
        unit = f" {self.unit}" if self.unit and self.aggregate not in ("count", "p-star") else ""
        return self.text.replace("stats.", "").replace("_", " ") + unit

    def values(self, sample: Sample) -> pd.Series:
        return self._values(sample).astype(float)

    def by(self, sample: Sample, groups: Sequence[pd.Series]) -> dict[tuple[Any, ...], float]:
        """The aggregate of each group that has one."""
        grouped = self.values(sample).groupby(list(groups), sort=False)
        found = grouped.agg(_AGGREGATES[self.aggregate]).dropna()
        return {key if len(groups) > 1 else (key,): value for key, value in found.items()}
