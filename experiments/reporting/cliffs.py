"""The problems on which a study's baseline does much worse than it should."""

import pandas as pd

from nowait.experiments.reporting.document import Cell, Chapter, Picture, ReportTable

_PLACE = ["block", "instance", "goal"]
_PROVEN = ("optimal", "infeasible")


def cliffs(tried: pd.DataFrame, baseline: str, few_jobs: int) -> Chapter:
    """Where `baseline` is beaten by another method, has no proof for up to `few_jobs` jobs, or has
    a bound of 0. Each list has the worst first."""
    own = tried[tried["label"] == baseline]
    rivals = tried[(tried["label"] != baseline) & tried["objective"].notna()]
    best = rivals.sort_values("objective", kind="stable").drop_duplicates("problem")
    best = best.set_index("problem")
    own = own.assign(
        rival=own["problem"].map(best["label"]),
        theirs=own["problem"].map(best["objective"]).astype(float),
    )
    own["excess"] = 100 * (own["objective"] - own["theirs"]) / own["objective"]
    unproven = own[~own["status"].isin(_PROVEN)]
    beaten = own[own["theirs"].notna() & ~(own["objective"] <= own["theirs"])]
    small = unproven[unproven["jobs"] <= few_jobs]
    unbounded = unproven[~(unproven["bound"] > 0)]
    lists = (
        ("Beaten by another method", beaten, "excess", ["rival", "theirs", "excess"]),
        (f"Open at up to {few_jobs} jobs", small, "gap", ["bound", "seconds"]),
        ("With a bound of 0, or none", unbounded, "objective", ["bound", "seconds"]),
    )
    paragraphs = [f"{baseline} has {len(own)} runs. Excess is in % of its own objective."]
    parts: list[ReportTable | Picture] = []
    for title, runs, badness, figures in lists:
        paragraphs.append(f"{title}: {len(runs)}.")
        header = [*_PLACE, "objective", *figures]
        worst_first = runs.sort_values(badness, ascending=False, na_position="first", kind="stable")
        rows: list[list[Cell]] = worst_first[header].to_numpy(dtype=object).tolist()
        if rows:
            parts.append(ReportTable(title, header, rows, len(_PLACE)))
    return Chapter("Cliffs", paragraphs, parts)
