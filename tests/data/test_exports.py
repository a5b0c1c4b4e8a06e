"""Calendars, setups and order lists as plants export them, each with its right value."""

import csv
import shlex
from pathlib import Path

import pytest

import nowait
from nowait.data.doubts import Doubts
from nowait.data.tables.options import ReadOptions

EXPORTS = Path(__file__).parent / "exports"
with (EXPORTS / "expected.csv").open() as file:
    CASES = list(csv.DictReader(file))
# Where the likeliest answer is not what the case means, or none is likelier.
ANSWERS = {"clock-change.csv": "--time-zone Europe/Berlin"}


def keywords(line):
    words = shlex.split(line)
    return {f[2:].replace("-", "_"): v for f, v in zip(words[::2], words[1::2], strict=True)}


def test_every_file_has_a_case():
    named = {word for case in CASES for word in (case["file"], *case["options"].split())}
    assert {path.name for path in EXPORTS.iterdir()} - named == {"expected.csv"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_an_export_gives_its_value_at_once_or_after_one_question(case, monkeypatch):
    monkeypatch.chdir(EXPORTS)
    name, options = case["file"], keywords(case["options"])
    try:
        shop, question = nowait.read(name, **options), None
    except Doubts as error:
        shop, question = None, error
    if question is not None:
        assert case["or_refusal_naming"]
        assert all(words in str(question) for words in case["or_refusal_naming"].split("|"))
        answered = ReadOptions.of(options).answered(keywords(ANSWERS.get(name, question.line)))
        shop = nowait.read(name, **answered.given)
    if not case["value"]:
        assert question is not None
        assert case["or_refusal_naming"] not in shop.jobs
        return
    result = nowait.solve(shop, case["objective"])
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(case["value"]), abs=1e-6)
