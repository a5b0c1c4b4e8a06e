"""Multipliers to start the Lagrangian bound from, which subgradient steps would be slow to find.

They solve a smooth likeness of that relaxation. Each stage's price is linear between a few knots,
an operation pays the price at its middle, and a job takes a soft minimum over a grid of ends.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array

from nowait.problem.exact import Floats, Ints

_KNOTS, _ITERATIONS = 24, 40
_TEMPERATURES = (0.1, 0.02, 0.004)  # as shares of the usual range of a job's costs


def fluid_multipliers(
    costs: Floats, job: Ints, stage: Ints, lengths: Ints, middles: Floats, supply: Floats
) -> Iterator[Floats]:
    """Ever better multipliers, in the shape of `supply`: [stage, period].

    `costs` is [job, end]. The next three are by operation, and `middles` is [operation, end],
    in periods. Time is free after the last period.
    """
    (stages, periods), (n, ends) = supply.shape, costs.shape
    scale = float(np.ptp(costs, axis=1).mean())
    if not scale or not len(job):
        return
    # A price of 1 costs a job about `scale`, so that all that the solver sees is near 1.
    lengths_per_job = lengths.sum() / n
    place = (middles * _KNOTS / periods).clip(0, _KNOTS)
    left = np.minimum(place.astype(np.int64), _KNOTS - 1)
    amounts = np.stack([left + 1 - place, (place - left) * (left < _KNOTS - 1)]) * lengths[:, None]
    columns = np.stack([left, np.minimum(left + 1, _KNOTS - 1)]) + stage[:, None] * _KNOTS
    rows = np.broadcast_to(job[:, None] * ends + np.arange(ends), columns.shape)
    uses = csr_array(
        (amounts.ravel() / lengths_per_job, (rows.ravel(), columns.ravel())),
        shape=(n * ends, stages * _KNOTS),
    )
    centres = (np.arange(periods) + 0.5) * _KNOTS / periods
    hats = (1 - np.abs(centres - np.arange(_KNOTS)[:, None])).clip(0)
    offered, costs = (supply @ hats.T).ravel() / lengths_per_job, costs / scale

    def loss(prices: Floats, temperature: float) -> tuple[float, Floats]:
        paid = costs + (uses @ prices).reshape(n, ends)
        least = paid.min(axis=1, keepdims=True)
        shares = np.exp(((least - paid) / temperature).clip(-50))
        total = shares.sum(axis=1, keepdims=True)
        value = (least - temperature * np.log(total)).sum() - offered @ prices
        return -value, offered - (shares / total).ravel() @ uses

    prices = np.zeros(len(offered))
    for temperature in _TEMPERATURES:
        prices = minimize(
            loss,
            prices,
            (temperature,),
            "L-BFGS-B",
            jac=True,
            bounds=Bounds(0, 100),
            options={"maxiter": _ITERATIONS},
        ).x
        yield prices.reshape(stages, _KNOTS).clip(0) @ hats * scale / lengths_per_job
