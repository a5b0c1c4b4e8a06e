"""The peers against brute force, through the runner, as that gives each its own process."""

from importlib.util import find_spec

import pytest

import nowait
from support import brute_force, random_goal, random_shop

PEERS = ("cpsat", "didppy", "pyjobshop")
PLAIN = ["makespan", "flowtime", "weighted-tardiness", "earliness+tardiness", "tardy-jobs"]
# For each kind of shop: its rules, how many to try, and the least that each peer must answer.
KINDS = {
    "basic": ({}, 40, (40, 40, 12)),
    "changeovers": ({"changeovers": True, "twins": True}, 16, (16, 16, 3)),
    "order": ({"order_rules": True}, 16, (12, 16, 4)),
    "breaks": ({"breaks": True, "order_rules": True}, 16, (6, 0, 3)),
    "idle": ({"longest": 4}, 12, (12, 0, 3)),
    "flexible": ({"flexible": True, "order_rules": True}, 16, (6, 0, 3)),
    "flexible changeovers": ({"flexible": True, "changeovers": True}, 10, (3, 0, 1)),
    "flexible breaks": ({"flexible": True, "breaks": True}, 10, (3, 0, 1)),
    "flexible steps": ({"steps": True, "m": 2, "longest": 30}, 24, (8, 0, 4)),
    "flexible steps, breaks": (
        {"steps": True, "m": 2, "longest": 30, "breaks": True},
        16,
        (4, 0, 1),
    ),
}


def random_block(kind, seed):
    flags = {"deadlines": seed % 2, "releases": seed % 3 == 0, "setups": seed % 7 < 2}
    small = kind == "idle" or "flexible" in kind
    shop = random_shop(seed, 3 + seed % 2 if small else None, **flags, **KINDS[kind][0])
    objective, caps = random_goal(seed, shop) if seed % 4 < 2 else (PLAIN[seed % 5], {})
    if kind == "idle":
        objective = f"{objective}+earliness" if caps else "earliness+tardiness"
    block = {"instances": shop, "objectives": objective, "caps": caps, "idle": kind == "idle"}
    return block | {"name": f"{kind}/{seed}"}


def optimum(block):
    return brute_force(block["instances"], block["objectives"], block["caps"], block["idle"])


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    for library in ("ortools", "didppy", "pyjobshop"):
        if find_spec(library) is None:
            pytest.skip(f"{library} is not installed")
    blocks = [random_block(kind, seed) for kind in KINDS for seed in range(KINDS[kind][1])]
    study = {"methods": PEERS, "block": blocks, "time_limit": 20}
    runs = nowait.study(study, folder=tmp_path_factory.mktemp("peers"))
    answered = runs[runs.outcome != "unsupported"]
    return answered, {b["name"]: optimum(b) for b in blocks if b["name"] in set(answered.block)}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_proves_the_true_optimum_or_refuses(checked, peer, kind):
    runs, optima = checked
    runs = runs[(runs.method == peer) & runs.block.str.startswith(f"{kind}/")]
    assert len(runs) >= KINDS[kind][2][PEERS.index(peer)]
    for run in runs.itertuples():
        if optima[run.block] is None:
            assert run.status == "infeasible", (run.block, run.message)
        else:
            best = float(optima[run.block])
            assert (run.status, run.objective) == ("optimal", best), (run.block, run.message)
            assert 0 < next(time for time, value, _ in run.trace if value == best) <= run.seconds


def test_values_beyond_a_peers_arithmetic_are_refused(checked, tmp_path):
    shop = nowait.Instance([[10**9 + 7, 3], [5, 10**9], [11, 13]])
    runs = nowait.study({"instances": shop, "methods": "didppy"}, folder=tmp_path)
    assert list(runs.outcome) == ["unsupported"]
