"""The counts in ../shared/timed/expected.tsv, where that folder lies beside the checkout."""

from pathlib import Path

import pytest

import emgraph

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "timed"
LINES = (FOLDER / "expected.tsv").read_text().splitlines()[1:] if FOLDER.exists() else []


@pytest.mark.parametrize("model", [None, pytest.param("M=65536,B=256,D=2", marks=pytest.mark.slow)])
@pytest.mark.parametrize("line", LINES, ids=["-".join(line.split()[:3:2]) for line in LINES])
def test_counts(line, model):
    name, time, window, *counts = line.split()
    with emgraph.load(FOLDER / name, time=time, model=model) as graph:
        assert graph.ring_histogram((2, 6), window=window) == dict(enumerate(map(int, counts), 2))
