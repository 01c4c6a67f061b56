"""Lines that are copied from labels spelt in advance, against Python's own spelling."""

import io
from itertools import pairwise

import numpy as np
import pytest

from emgraph.rows import LabelArray, Rows
from emgraph.writing.lines import Cells, LineWriter, text_style
from emgraph.writing.sink import Sink


@pytest.mark.parametrize("label_count", [500, 140_000])
@pytest.mark.parametrize("lengths", [[3], [4], [5], [6], [3, 4, 5, 6, 7], [6, 2, 4]])
def test_runs_of_rows_of_one_length(lengths, label_count):
    """The text is longer than the writer's buffer, and the larger table is fetched ahead."""
    random = np.random.default_rng(lengths)
    labels = random.integers(10 ** random.integers(1, 7, label_count))
    offsets = np.append(0, np.cumsum(np.repeat(lengths, 100_000 // len(lengths))))
    ids = random.integers(label_count, size=offsets[-1]).astype(np.uint32)
    file = io.BytesIO()
    style = text_style(1)
    writer = LineWriter(Sink(file, "lines", None, None), style, room=8 * label_count)
    writer.add([Cells(Rows(offsets, ids), LabelArray(labels))])
    words = list(map(str, labels[ids].tolist()))
    lines = ["\t".join(words[start:stop]) for start, stop in pairwise(offsets.tolist())]
    assert file.getvalue().decode().split("\n") == [*lines, ""]
