"""--skip-missing, and labels that are one vertex or none."""

import random
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reading.graph_files import read

from emgraph.errors import InputError
from emgraph.external import Machine
from emgraph.reading.sources import open_source
from emgraph.reading.values.missing import MISSING_WORDS
from emgraph.reading.values.spellings import whole_numbers


def numbers_of(source, **options):
    with Machine(memory="256MB") as machine:
        return [n for p in open_source(source, machine, **options).pieces for n in p.numbers]


@pytest.mark.parametrize("word", MISSING_WORDS)
@pytest.mark.parametrize("separator", ",\t ")
@pytest.mark.parametrize("ends", ["123", "abc"])
def test_a_word_is_a_label_until_it_is_skipped(saved, word, separator, ends):
    a, b, c = ends
    rows = [("from", "to"), (a, b), (b, word), (word, a), (b, c), (c, f'"{word}"')]
    path = saved("".join(separator.join(row) + "\n" for row in rows))
    found = read(path)
    assert found.rows == [*rows[1:5], (c, word)]
    assert f'line 3: "{word}" was read as a vertex (2 lines' in found.warnings
    found = read(path, skip_missing=True)
    assert found.rows == [(a, b), (b, c), (c, word)] and "--skip-missing" not in found.warnings
    assert found.reading.choices["skipped"] == "2 rows with a missing end"


@pytest.mark.parametrize("separator", ",\t ")
def test_empty_ends(saved, separator):
    path = saved("from,to\n1,2\n2,\n,3\n3,1\n4,5\n".replace(",", separator))
    with pytest.raises(InputError, match="line 3" + "(?s:.*)--skip-missing" * (separator != " ")):
        read(path)
    assert read(path, skip_missing=True).rows == [("1", "2"), ("3", "1"), ("4", "5")]
    with pytest.raises(InputError, match="line 3: expected two vertices"):
        read(saved("1,2\n2,3\n3".replace(",", separator)), skip_missing=True)


def test_skipped_rows_keep_their_numbers_in_every_block_and_part(saved, tmp_path):
    generator = random.Random(1)
    ends = [generator.choices(["1", "2", "x", "", "NULL", "#N/A"], k=2) for _ in range(120_000)]
    ends[0] = ["1", "2"]
    whole = [not {"", "NULL", "#N/A"} & set(pair) for pair in ends]
    lines = [f"{u},{v},{i % 3 if whole[i] else 'bad'}\n" for i, (u, v) in enumerate(ends)]
    for name, part in ("a", lines[:90_000]), ("b", lines[90_000:]):
        saved("from,to,w\n" + "".join(part), f"parts/{name}.csv")
    expected = [i + 1 for i in range(len(ends)) if whole[i] and i % 3]
    assert numbers_of(tmp_path / "parts", skip_missing=True, where="w > 0") == expected
    for options in {}, {"keep": "w"}:
        found = read(tmp_path / "parts", skip_missing=True, **options)
        assert found.rows == [tuple(pair) for pair, ok in zip(ends, whole, strict=True) if ok]
        assert found.reading.choices["skipped"].startswith(f"{whole.count(False):,} rows")


@pytest.mark.parametrize(
    "frame",
    [
        pa.table({"a": [1, None, 2, 3], "b": [2, 5, None, 1]}),
        pa.table({"a": [1, np.nan, 2, 3], "b": ["2", "5", "", "1"]}),
        pd.DataFrame({"a": [1, None, 2, 3], "b": pd.Categorical(["2", "5", "", "1"])}),
        pl.DataFrame({"a": ["1", None, "2", "3"], "b": ["2", "5", "", "1"]}),
        pl.DataFrame({"a": ["1", None, "", "3"], "b": ["2", "5", "7", "1"]}).cast(pl.Categorical),
    ],
)
def test_frames(frame):
    with pytest.raises(InputError, match=r"(?s)row 2.*--skip-missing"):
        read(frame)
    assert read(frame, skip_missing=True).rows == [("1", "2"), ("3", "1")]
    assert numbers_of(frame, skip_missing=True, keep="b") == [1, 4]


def test_a_string_in_a_frame_is_a_value():
    found = read(pa.table({"a": ["ZA", "NA"], "b": ["BW", "ZA"]}), skip_missing=True)
    assert len(found.rows) == 2 and 'row 2: "NA" was read as a vertex' in found.warnings


@pytest.mark.slow
def test_no_cycle_comes_with_the_guess_and_a_job_can_skip(saved, tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "emgraph", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True)

    path = saved("from,to\nann,bob\nbob,NULL\nNULL,ann\n", "g.csv")
    done = run("cycles", path, "--length", 4)
    assert done.returncode == 1 and '"NULL" was read' in done.stderr.splitlines()[-1]
    done = run("cycles", path, "--length", 4, "--count")
    assert done.stdout == "0\n" and '"NULL" was read' in done.stderr.splitlines()[-1]
    done = run("cycles", path, "--length", 3, "--skip-missing")
    assert done.returncode == 1 and "skipped: 2 rows" in done.stderr
    job = '[input]\npath = "g.csv"\nskip_missing = true\n[[step]]\ncommand = "edges"\noutput = "o"'
    done = run("run", saved(job, "job.toml"))
    assert done.returncode == 0, done.stderr
    assert sorted((tmp_path / "o").read_text().split()) == ["ann", "bob"]


def test_which_floats_are_integers():
    exact = {"102.0": "102", "-3.00": "-3", "0.0": "0", "1e+05": "100000", "1.1e+07": "11000000"}
    exact |= {"1.2345678E7": "12345678", "1.020000000000000000e+02": "102", "0.000e+00": "0"}
    exact |= {"9007199254740991.0": "9007199254740991", "1e+15": str(10**15)}
    assert whole_numbers(list(exact)) == list(exact.values())
    others = ["007", "07.0", "1.", ".0", "1.5", "1e5", "2E3", "4.00012E+15", "1.23457e+06", "-0.0"]
    others += ["9007199254740993.0", "1e+16", "1e+99", "1.0.0", "1.0x", "1e+", "1e+05x", "-", "e"]
    assert whole_numbers(others) == others


def test_floats_far_down_and_in_frames(saved):
    found = read(saved("1,2\n" * 300_000 + "2,1e+05\n100000,3.0\n"))
    assert (found.rows[-2:], found.warnings) == ([("2", "100000"), ("100000", "3")], "")
    found = read(saved("1,2\n" * 300 + "2,3.0\n007,3\n"))
    assert found.rows[-2:] == [("2", "3"), ("007", "3")] and "line 302" in found.warnings
    assert read(pa.table({"a": [1, 2], "b": ["2.0", "1.0"]})).rows == [("1", "2"), ("2", "1")]


def test_floats_that_are_not_among_integers_stay_text(saved):
    assert read(saved("from,to\n1,1.0\n1.0,1.5\n")).rows == [("1", "1.0"), ("1.0", "1.5")]
    rows = read(saved("1.0,2.0\n" * 200_000 + "2,3\n" * 200_000)).rows
    assert set(rows) == {("1.0", "2.0"), ("2.0", "3.0")}


@pytest.mark.parametrize(
    ("label", "warning"),
    [
        *((label, "rounded") for label in ("4.00012E+15", "4,1E+11", "1.2345678901234568e+17")),
        *((label, "a list") for label in ("a; c", "x@y.org, z@y.org", "['p', 'q']", "b|z", "a,b")),
        *((label, "") for label in ("Lee, Ann", "a, Texas", "C++", "+44 20", "(0, 1)")),
    ],
)
def test_labels_that_were_hardly_meant(saved, label, warning):
    rows = [("a", "b")] * 20_000 + [("b", label)]
    path = saved("from\tto\n" + "".join(f"{u}\t{v}\n" for u, v in rows))
    for source, place in (path, "line 20002"), (pd.DataFrame(rows), "row 20001"):
        found = read(source)
        assert found.rows == rows and bool(found.warnings) == bool(warning)
        assert not warning or (warning in found.warnings and place in found.warnings)


@pytest.mark.parametrize("word", ["null", "nan", "N/A"])
def test_other_words_for_a_gap_get_a_warning_wherever_they_stand(saved, word):
    path = saved("from,to\n" + "ann,nancy\n" * 90_000 + f"ann,{word}\n")
    assert f'line 90002: "{word}" was read as a vertex' in read(path).warnings
    frame = pa.table({"from": ["ann"] * 90_001, "to": ["nancy"] * 90_000 + [word]})
    assert f'row 90001: "{word}" was read as a vertex' in read(frame).warnings


def test_ids_that_were_cut_to_fifteen_digits(saved):
    def warnings(last_digits):
        ids = [f"40001234123412{n}{last}" for n, last in zip("1234", last_digits, strict=True)]
        return read(saved("{},{}\n{},{}\n".format(*ids))).warnings

    assert "as if a spreadsheet had rounded them" in warnings("0000")
    assert not warnings("0070")


@pytest.mark.parametrize("cell", ["zed; yan", "\"('ann', 'bo')\"", '"7,8"'])
def test_more_lists(saved, cell):
    assert "line 4: " in read(saved(f"from,to\nann,bo\nbo,7\nann,{cell}\n")).warnings


@pytest.mark.parametrize("header", ["", "from,to\n"])
def test_a_first_row_that_looks_like_a_comment(saved, header):
    path = saved(header + "#N/A,2\n1,2\n2,3\n")
    assert "#N/A" in read(path).warnings
    assert read(path, skip_missing=True).reading.choices["skipped"].startswith("1 row")


@pytest.mark.parametrize("cell", ["bo cy", "bo/cy", "bo & cy", "p@x.org q@x.org"])
def test_lists_joined_by_signs_that_names_have_too(saved, cell):
    rows = f"from,to\nann,bo\nbo,cy\ncy,{cell}\n"
    assert f'line 4: "{cell}" looks like a list' in read(saved(rows + "ann,cy\n")).warnings


def test_names_with_such_signs_are_no_lists(saved):
    rows = "from,to\nNew,York\nNew York,Los Angeles\nAC/DC,AT&T\nSan Jose,York\n"
    assert not read(saved(rows)).warnings
