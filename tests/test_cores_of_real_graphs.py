import csv
import warnings

import igraph
import numpy as np
import pytest

import emgraph
from emgraph.external import Machine
from emgraph.reading.sources import open_source


def in_igraph(path):
    """The graph from the reader's pieces, with no help from the engine's import."""
    labels = []
    with Machine() as machine:
        for piece in open_source(path, machine).pieces:
            if piece.labels.dtype == np.uint8:
                labels += [word.decode() for word in piece.labels.tobytes().split(b"\xff")[:-1]]
            else:
                labels += map(str, piece.labels.tolist())
    ids = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    numbers = [ids[label] for label in labels]
    return list(ids), igraph.Graph(
        len(ids), zip(numbers[::2], numbers[1::2], strict=True)
    ).simplify()


@pytest.mark.slow
def test_core_numbers_equal_igraphs_in_memory_and_on_disk(shared_graphs):
    with (shared_graphs / "expected.tsv").open() as table:
        names = [row["file"] for row in csv.DictReader(table, delimiter="\t")]
    spilled = 0
    for name in names:
        labels, peer = in_igraph(shared_graphs / name)
        expected = dict(zip(labels, peer.coreness(), strict=True))
        block = max(32, len(labels) // 16, peer.ecount() // 32)
        in_waves = f"M={max(256, len(labels) * 7 // 2 + 8 * block)},B={block}"
        by_pages = f"M={max(8 * block, len(labels) * 2)},B={block}"
        for model in (None, in_waves, *[by_pages] * (peer.ecount() < 3_000)):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", emgraph.InputWarning)
                with emgraph.load(shared_graphs / name, model=model) as graph:
                    before = graph.io
                    cores = graph.cores()
                    spilled += model == in_waves and (graph.io - before).blocks_written > 0
                    assert {str(label): core for label, core in cores} == expected, (name, model)
    assert spilled >= len(names) * 3 // 4
