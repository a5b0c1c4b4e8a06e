"""The pace of one round of annealing."""

from collections.abc import Iterator

from nowait.problem.running.budget import Budget

GROWTH = 4  # each round is that much longer than the one before
_LEVELS = 10


def cooling(length: int, most: int, budget: Budget, share: float) -> Iterator[tuple[int, float]]:
    """Slices of at most `most` sweeps, each with the round's progress from 0 to 1.

    The round has `length` sweeps. If no longer round would fit into a `share` of the time that is
    left, it goes by the clock instead, and fills that share.
    """
    began, seconds = budget.elapsed(), 0.97 * share * budget.remaining() + 1e-9
    done, progress = 0, 0.0
    while progress < 1:
        sweeps = max(1, min(length // _LEVELS, done + 1, most))
        yield sweeps, progress
        done += sweeps
        spent = (budget.elapsed() - began) / seconds
        progress = spent if spent * GROWTH > done / length else done / length
