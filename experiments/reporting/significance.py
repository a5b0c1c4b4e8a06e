"""Statistical tests between methods, on the problems that all of them have a value for."""

import itertools
import math
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from nowait.experiments.reporting.document import Cell, ReportTable
from nowait.experiments.reporting.layout import View

_ALL_PAIRS_UP_TO = 5  # methods; with more, each meets only the best one
_LEAST_PROBLEMS = 3


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction. SciPy has only the false discovery rate."""
    order = np.argsort(p_values)
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(1.0, np.maximum.accumulate(scaled))
    return [float(p) for p in adjusted]


def significance(view: View, study: pd.DataFrame) -> ReportTable | None:
    """None if there are too few methods or problems. Seeds are averaged first."""
    sample, (measure,) = view.sample(study), view.measures
    runs = sample.runs
    if runs.empty:
        return None
    means = measure.values(sample).groupby([runs["problem"], runs["label"]], sort=False).mean()
    scores = means.unstack().dropna(axis=1, how="all").dropna()
    if len(scores) < _LEAST_PROBLEMS or scores.shape[1] < 2 or scores.stack().nunique() < 2:
        return None
    labels = list(scores.mean().sort_values(kind="stable").index)
    pairs = list(itertools.combinations(labels, 2))
    if len(labels) > _ALL_PAIRS_UP_TO:
        pairs = pairs[: len(labels) - 1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # constant samples, which give NaN or infinity
        anova = stats.f_oneway(*(scores[label] for label in labels))
        t_tests = [stats.ttest_ind(scores[a], scores[b], alternative="less") for a, b in pairs]
        signed_ranks = [_wilcoxon(scores[a] - scores[b]) for a, b in pairs]
    rows: list[list[Cell]] = [
        [
            a,
            b,
            *map(float, (scores[a].mean(), scores[b].mean(), t.statistic, t.pvalue)),
            p,
            adjusted,
        ]
        for (a, b), t, p, adjusted in zip(
            pairs, t_tests, signed_ranks, holm(signed_ranks), strict=True
        )
    ]
    freedom = f"{len(labels) - 1}, {scores.size - len(labels)}"
    verdict = "differ" if anova.pvalue < 0.01 else "are not shown to differ"
    note = (
        f"Measure: {measure.heading}, on {len(scores)} problems. One-way ANOVA: F({freedom}) = "
        f"{anova.statistic:.4g}, p = {anova.pvalue:.3g}, so the means {verdict} at the 0.01 level. "
        "A has the lower mean. The t-test is two-sample and one-sided (A < B); "
        "Wilcoxon's is paired and two-sided."
    )
    header = ["A", "B", "mean A", "mean B", "t", "t-test p", "Wilcoxon p", "Holm p"]
    return ReportTable(view.title, header, rows, 2, note)


def _wilcoxon(differences: pd.Series) -> float:
    """Zeros are dropped first, as SciPy would otherwise turn to a slow permutation test."""
    nonzero = differences[differences != 0]
    p = float(stats.wilcoxon(nonzero).pvalue) if len(nonzero) else math.nan
    return 1.0 if math.isnan(p) else p
