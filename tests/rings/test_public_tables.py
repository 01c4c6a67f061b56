"""The known answers in ../shared/timed, where that folder lies beside the checkout."""

from pathlib import Path

import pytest

import emgraph

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "timed"
LINES = (FOLDER / "expected.tsv").read_text().splitlines()[1:] if FOLDER.exists() else []
CASES = [
    ("CollegeMsg.txt.gz", 3600, 24_483, 5_181, 172, 497),
    ("sx-mathoverflow.txt.gz", 86_400, 94_014, 32_088, 240, 56),
    ("sx-mathoverflow.txt.gz", 604_800, 148_466, 27_934, 49_120, 32_590),
    ("amlsim-20K_cycle200.csv.gz", 30, 992, 187, 113, 50),
] * bool(LINES)

pytestmark = pytest.mark.filterwarnings("ignore:.*rings may be hidden")


@pytest.mark.parametrize("model", [None, pytest.param("M=65536,B=256,D=2", marks=pytest.mark.slow)])
@pytest.mark.parametrize("line", LINES, ids=["-".join(line.split()[:3:2]) for line in LINES])
def test_counts(line, model):
    name, time, window, *counts = line.split()
    with emgraph.load(FOLDER / name, time=time, model=model) as graph:
        assert graph.ring_histogram((2, 6), window=window) == dict(enumerate(map(int, counts), 2))


@pytest.mark.parametrize(("name", "window", "rows", "cases", "largest", "most_rings"), CASES)
def test_cases(name, window, rows, cases, largest, most_rings):
    time = next(line.split()[1] for line in LINES if line.startswith(name))
    with emgraph.load(FOLDER / name, time=time) as graph:
        sizes = graph.ring_cases((2, 6), window=window).to_arrow()["rows"].to_pylist()
        rings = graph.ring_rows((2, 6), window=window).to_arrow()["rings"].to_pylist()
    assert (len(rings), len(sizes), max(sizes), max(rings)) == (rows, cases, largest, most_rings)
