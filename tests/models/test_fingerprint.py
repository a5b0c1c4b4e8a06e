"""A shop's digest is in the solution files that users keep, so it must never change."""

import pytest

from nowait import Instance
from nowait.models.files.fingerprint import shop_digest


# The digests are those that the release 8a11b22 gives.
@pytest.mark.parametrize(
    ("first_time", "rules", "digest"),
    [
        (2, {"after": {"2": "1"}, "breaks": [("M1", 40, 45, 60)]}, "b2a4749a3bc1"),
        (0, {"max_wait": "unlimited", "setups": [[0, 1], [2, 0]]}, "5c90cbe191de"),
    ],
)
def test_a_digest_is_that_of_the_release(first_time, rules, digest):
    assert shop_digest(Instance([[first_time, 3], [4, 1]], due=[9, 20], **rules)) == digest
