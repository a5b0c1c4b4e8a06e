import json
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from nowait.cli import main

EXAMPLES = Path(__file__).parents[2] / "data" / "examples"


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a copy of the examples."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(capfd):
    def run(line):
        return Run(main(shlex.split(line)), *capfd.readouterr())

    return run
