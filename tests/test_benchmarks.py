"""The machinery of the benchmarks: it checks answers, and reports a time-out as one."""

import subprocess
import sys

import pytest

from benchmarks import page
from benchmarks.bench import ROOT, Bench, BenchmarkError, Table, checked
from benchmarks.measuring import ratio, speed_up


def python(code):
    return [sys.executable, "-S", "-c", code]


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path, tmp_path, tmp_path, scale=1, repeats=2)


def test_a_time_out_is_never_a_ratio(bench):
    [quick] = bench.compare(python("print(1)"))
    [stopped] = bench.compare(python("import time; time.sleep(60)"), timeout=0.1)
    assert stopped.time.startswith("stopped at")
    assert ratio(stopped, quick) == speed_up(quick, stopped) == "–"
    assert speed_up(quick, stopped, quick) == "1.00×"


def test_a_failure_a_wrong_answer_and_a_high_peak_are_faults(bench):
    with pytest.raises(BenchmarkError, match="ZeroDivisionError"):
        bench.compare(python("1 / 0"))
    [run] = bench.compare(python("print(len(b'x' * 50_000_000))"))
    checked("bytes", 50_000_000, {"peer": run})
    with pytest.raises(BenchmarkError, match="differ"):
        checked("bytes", 7, {"peer": run})
    assert "above" in bench.peak_within(run, 40e6) and len(bench.faults) == 1


def test_a_table_replaces_its_older_self(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "PAGE", tmp_path / "page.md")
    page.PAGE.write_text("Before.\n\n<!-- t -->\n<!-- end -->\n\nAfter.\n")
    for commit, count in (("old", 1000), ("new", 2000)):
        monkeypatch.setattr(page, "_commit", lambda commit=commit: commit)
        page.write(Table("t", ["job", "found"], [["count", count]]))
    text = page.PAGE.read_text()
    assert "| count | 2,000 |\n<!-- end -->\n\nAfter." in text and "1,000" not in text
    assert "Measured at commit new:" in text


@pytest.mark.slow
def test_the_command_runs_a_suite(tmp_path):
    command = [sys.executable, "-m", "benchmarks", "variants", "--repeats=1"]
    done = subprocess.run([*command, "--data", tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "| Moon–Moser 36 | 531,441 |" in done.stdout
