"""Each command of exported/expected.tsv gives its output, or else a message that it allows."""

import csv
import re
import shlex
from pathlib import Path

import pytest

from emgraph.cli import main

FOLDER = Path(__file__).parent / "exported"
LINES = (FOLDER / "expected.tsv").read_text().splitlines()
CASES = list(csv.DictReader(LINES, delimiter="\t", quoting=csv.QUOTE_NONE))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["arguments"].split()[1])
def test_case(case, capsys, monkeypatch):
    monkeypatch.chdir(FOLDER)
    status = main([*shlex.split(case["arguments"]), "-q"])
    out, err = capsys.readouterr()
    lines = sorted(out.replace("\t", ">").splitlines())
    is_right = status == 0 and ";".join(lines) == case["output"]
    is_said = bool(case["pattern"] and re.search(case["pattern"], err))
    allowed = {
        "right": is_right,
        "right or ask": is_right or (is_said and status == 2),
        "right or say": is_right or is_said,
        "say": is_said,
    }
    assert allowed[case["outcome"]], (status, out, err)
