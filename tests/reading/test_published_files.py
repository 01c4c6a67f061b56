"""Real files, as their publishers saved them, give their known answers with no options."""

import csv

import pytest
from reading.graph_files import read

import emgraph
from emgraph.errors import InputError

MOST_CLIQUES = 20_000_000


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*size line is missing")
def test_known_answers(shared_graphs):
    with open(shared_graphs / "expected.tsv", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    for row in rows:
        with emgraph.load(shared_graphs / row["file"]) as graph:
            found = {
                "vertices": graph.vertex_count,
                "edges": graph.edge_count,
                "degeneracy": graph.cores().degeneracy,
            }
            if int(row["maximal_cliques"]) <= MOST_CLIQUES:
                sizes = graph.clique_histogram()
                found |= {"maximal_cliques": sum(sizes.values()), "largest_clique": max(sizes)}
            warnings = graph.report()["input"]["warnings"]
        assert found == {key: int(row[key]) for key in found}, row["file"]
        assert len(warnings) == (row["file"] == "bio-celegans.mtx"), warnings


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("soc-Epinions1.truncated.txt.gz", "gzip stream ends early"),
        ("ca-AstroPh.lfs-pointer.txt.gz", "Git LFS pointer"),
        ("ufabc-courses.edgelist", r"(?s)line 1: .*contain spaces"),
    ],
)
def test_broken_files_are_refused(shared_graphs, name, message):
    with pytest.raises(InputError, match=message):
        read(shared_graphs / "broken" / name)


def test_a_truncated_edge_list_is_read_with_a_warning(shared_graphs):
    found = read(shared_graphs / "broken" / "ca-AstroPh.truncated.txt")
    assert len(found.rows) == 24_437
    assert "396,160" in found.warnings and "24,437" in found.warnings
