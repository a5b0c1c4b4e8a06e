"""Limits on size are for input, and not for the shops that are derived from it."""

import numpy as np
import pytest

from nowait import InputError, Instance
from nowait.problem.limits import MAX_JOBS, derived_shop


def test_limits_are_lifted_only_while_a_shop_is_derived():
    times = np.ones((MAX_JOBS + 1, 1), dtype=int)
    with derived_shop():
        assert Instance(times).n == MAX_JOBS + 1
    with pytest.raises(InputError, match="above the limit"):
        Instance(times)
