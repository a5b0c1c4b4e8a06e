"""The priority indices of Schaller and Valente's dispatching rules. The least index goes next."""

from nowait.problem.running.compiled import helper

MDD, SLK, SLKP, CRSA, CRSB, SLRA, SLRB, LIN1, LIN2, H1, H2, FV = range(12)


@helper
def priority(
    rule: int, times: tuple[int, int, int, int], mean_idle: float, threshold: float, unit: float
) -> float:
    """A job's index if it goes next.

    `times` are its first and total processing times, its offset and its slack. They and
    `mean_idle`, its mean offset after the other jobs, are in ticks; `threshold` is in user units.
    """
    first, total, idle, slack = times
    allotted = max(idle + total, 0.5)  # P_j(S), kept above 0 for a job that takes no time
    if rule == MDD:
        return float(idle + total + max(slack, 0))
    if rule == SLK:
        return float(slack)
    if rule == SLKP:
        return slack / allotted
    if rule in (CRSA, CRSB, SLRA, SLRB):
        to_spare = slack + idle + total if rule in (CRSA, CRSB) else slack
        return max(to_spare / allotted, 1.0) * (first if rule in (CRSA, SLRA) else first + idle)
    adjusted = max((idle + first + idle - mean_idle) * unit, 1.0)
    span = adjusted if rule in (H1, H2) else allotted * unit
    return -_urgency(rule in (LIN1, H1), slack * unit, threshold) / span


@helper
def _urgency(first_kind: bool, slack: float, threshold: float) -> float:
    """The LIN1 or LIN2 index, times P_j(S)."""
    if slack <= 0:
        return 1.0
    if slack >= threshold:
        return -1.0 if first_kind else -slack
    return 1 - 2 * slack / threshold if first_kind else 1 - slack / threshold - slack


@helper
def fv_weights(left: int, tardy: int, very_early: int, a: float, b: float) -> tuple[int, int]:
    """How FV weighs idle and completion time, and earliness, given how tight the dates are."""
    if tardy / left >= a:
        return 1, 0
    if left > 3 and very_early == left:
        return -1, 0
    if left > 3 and very_early >= b * left:
        return -1, 1
    return 0, 1
