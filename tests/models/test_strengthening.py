import pytest
from model_files import solve_file

import nowait


@pytest.mark.parametrize("name", ["manne", "sb", "yll", "arcflow", "dfj", "mtz", "wilson"])
@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_the_relaxation_comes_near_the_optimum(name, objective, tmp_path):
    shop = nowait.generate("uniform", 7, 5, seed=1)
    optimum = nowait.solve(shop, objective, method="enum-sb").objective
    published, strong = (
        solve_file(nowait.models.build(shop, name, objective, strengthen=on), tmp_path, True)[0]
        for on in (False, True)
    )
    assert max(published, 0.9 * optimum) - 1e-6 <= strong <= optimum + 1e-6
    assert objective == "makespan" or name == "wilson" or published < 0.85 * optimum


def test_deadlines_and_precedences_narrow_each_other():
    shop = nowait.Instance(
        [[2], [3], [4]], jobs="abc", deadline=[None, 5, None], after={"b": ["a"]}
    )
    published = nowait.models.build(shop, "yll")
    assert published.component("strong") is None
    assert published.completion["a"].bounds == (2, 9)
    strong = nowait.models.build(shop, "yll", strengthen=True)
    assert [end.bounds for end in strong.completion.values()] == [(2, 2), (5, 5), (9, 9)]
