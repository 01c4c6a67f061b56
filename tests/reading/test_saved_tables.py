"""Each case of saved/expected.tsv is read as the graph that it holds, or draws its message."""

import csv
import shlex
import warnings
from pathlib import Path

import pytest

import emgraph

FOLDER = Path(__file__).parent / "saved"
LINES = (FOLDER / "expected.tsv").read_text().splitlines()
CASES = list(csv.DictReader(LINES, delimiter="\t", quoting=csv.QUOTE_NONE))


def outcome(case):
    """The numbers of vertices, edges and cliques, or None after a refusal, and all messages."""
    words = shlex.split(case["options"])
    options = {words[0][2:].replace("-", "_"): [*words, True][1]} if words else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with emgraph.load(FOLDER / case["file"], threads=1, **options) as graph:
                counts = [graph.vertex_count, graph.edge_count, graph.count_cliques()]
        except emgraph.InputError as error:
            return None, str(error)
    return counts, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['file']} {c['options']}".strip())
def test_case(case):
    counts, message = outcome(case)
    if case["outcome"] == "say" or (case["outcome"] == "read or ask" and counts is None):
        assert case["word"] in message.replace(str(FOLDER), "")
    else:
        assert counts == [int(case[key]) for key in ("vertices", "edges", "cliques")], message
