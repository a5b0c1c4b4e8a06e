import numpy as np
import pytest

import nowait
from support import assert_proves


@pytest.mark.parametrize("factor", [1, 60, 1009, 10**6 + 3])
def test_six_identical_jobs_with_setups_and_a_fixed_start(factor):
    """The last machine has 6 operations of 4, with a setup of 1 between them, and can begin at 8.
    The job that starts at 10 reaches it at 18, which is just the time for the third."""
    shop = nowait.Instance(
        np.array([[2, 6, 4]] * 6) * factor,
        stations=[1, 2, 1],
        setups=np.full((6, 6), factor),
        fixed_start={"1": 10 * factor},
        deadline=1000 * factor + 1,  # it keeps the tick at 1
    )
    completions = sum(12 + 5 * place for place in range(6))
    assert_proves(nowait.solve(shop, "completion", threads=1), completions * factor)
    assert_proves(nowait.solve(shop, "makespan", threads=1), 37 * factor)
