import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from emgraph.cli import main

DATA = Path(__file__).resolve().parents[2] / "data"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return [line.split("\t") for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def in_folder_of_samples(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Run a command in this process. The first argument is split at spaces."""

    def run(line, *more):
        return Outcome(main([*line.split(), *more]), *capsys.readouterr())

    return run
