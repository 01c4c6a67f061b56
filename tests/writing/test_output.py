import bz2
import gzip
import io
import json
import lzma
import random
import re

import duckdb
import numpy as np
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from emgraph.errors import InputError, StorageError, UsageError
from emgraph.external import Machine
from emgraph.rows import LabelArray, LabelledRows, Rows
from emgraph.writing import Layout, lines, schema, to_batches, to_python, write
from emgraph.writing.parquet import ParquetWriter
from emgraph.writing.sink import open_sink
from emgraph.writing.tree import read_tree

EDGES_OF_DIGITS = [10**k + step for k in range(19) for step in (-1, 0, 1)]
LABELS = {
    "int64": [*EDGES_OF_DIGITS, *(-v for v in EDGES_OF_DIGITS[1:]), 2**63 - 1, -(2**63)],
    "uint64": [*EDGES_OF_DIGITS, 2**63, 10**19 - 1, 10**19, 2**64 - 1],
    "text": [
        *["a", "007", "7", "clique", "back", "\\back", "|", "a,b", ",", "\\", "\\t", "a\tb"],
        *["x\ny", "x\r", '"', "é中😀", "\x00\x1f\x7f", " pad ", "\u2028", "long\t" * 900],
    ],
}


@pytest.fixture
def machine():
    with Machine(memory="256MB") as machine:
        yield machine


@pytest.fixture(params=[2048, lines.BUFFER_BYTES], ids=["small buffer", "usual buffer"])
def any_buffer(request, monkeypatch):
    monkeypatch.setattr(lines, "BUFFER_BYTES", request.param)


def encode(lists, kind):
    """Rows in which every occurrence of a label has an id of its own."""
    flat = [label for row in lists for label in row]
    rows = Rows(np.cumsum([0, *map(len, lists)]), np.arange(len(flat), dtype=np.uint32)[::-1])
    flat.reverse()
    if kind != "text":
        return rows, LabelArray(np.array(flat, kind))
    spelt = [label.encode() + b"\xff" for label in flat]
    bounds = np.cumsum([0, *map(len, spelt)])
    return rows, LabelArray(np.frombuffer(b"".join(spelt), np.uint8), bounds)


def chunked(lists, kind, size=37):
    return [LabelledRows(*encode(lists[i : i + size], kind)) for i in range(0, len(lists), size)]


def random_lists(kind, count=150, seed=0):
    """Consecutive lists often share a prefix, and one is longer than the small buffer."""
    rng, lists = random.Random(seed), [LABELS[kind] * 25]
    while len(lists) < count:
        kept = lists[-1][: rng.randrange(4)]
        lists.append(kept + rng.choices(LABELS[kind], k=rng.randrange(not kept, 4)))
    return lists


def parse_text(data):
    def unescape(field):
        plain = {"t": "\t", "n": "\n", "r": "\r", "\\": "\\"}
        return re.sub(r"\\(.)", lambda match: plain[match[1]], field)

    return [list(map(unescape, line.split("\t"))) for line in data.decode().split("\n")[:-1]]


@pytest.mark.parametrize("kind", LABELS)
def test_every_format_gives_the_labels_back(kind, machine, tmp_path, any_buffer):
    lists, layout = random_lists(kind), Layout("clique", True, kind)
    for name in ("a.txt", "a.jsonl", "a.parquet", "a.tree"):
        tree = name.endswith("tree")
        assert write(chunked(lists, kind), layout, tmp_path / name, machine, tree=tree) == 150
    assert parse_text((tmp_path / "a.txt").read_bytes()) == [list(map(str, row)) for row in lists]
    records = (tmp_path / "a.jsonl").read_bytes().splitlines()
    assert [json.loads(line) for line in records] == [{"clique": row} for row in lists]
    assert pq.read_table(tmp_path / "a.parquet")["clique"].to_pylist() == lists
    assert list(read_tree(tmp_path / "a.tree")) == lists
    assert [row for chunk in chunked(lists, kind) for row in to_python(chunk, layout)] == lists
    assert machine.ledger.total.bytes_written == sum(f.stat().st_size for f in tmp_path.glob("a.*"))


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        *LABELS.items(),
        ("text", LABELS["text"][:-1]),
        *(("text", ["a", "x" * size]) for size in (28, 29, 30, 31)),
        ("text", ["a", "\x01" * 31]),
    ],
)
def test_labels_that_recur_are_spelt_like_any_others(kind, labels, machine, tmp_path, any_buffer):
    ids = np.random.default_rng(0).integers(len(labels), size=3000, dtype=np.uint32)
    table, lists = encode([labels[::-1]], kind)[1], np.array(labels, object)[ids].reshape(-1, 6)
    recurring = LabelledRows(Rows(np.arange(0, 3001, 6), ids), table)
    for name in ("a.txt", "a.jsonl", "a.tree"):
        written = []
        for chunks in ([recurring], chunked(lists.tolist(), kind, 500)):
            layout, tree = Layout("clique", True, kind), name.endswith("tree")
            write(chunks, layout, tmp_path / name, machine, tree=tree)
            written.append((tmp_path / name).read_bytes())
        assert written[0] == written[1]


def test_random_integers_are_spelt_as_python_spells_them(machine):
    rng = np.random.default_rng(0)
    values = rng.integers(-(2**63), 2**63, 100_000) >> rng.integers(0, 64, 100_000)
    chunk = LabelledRows(Rows(np.arange(100_001), np.arange(100_000)), LabelArray(values))
    write([chunk], Layout("vertex", False, "int64"), file := io.StringIO(), machine)
    assert file.getvalue().split() == list(map(str, values.tolist()))


def test_a_table_of_vertices_and_numbers(machine, tmp_path, capsys):
    numbers = (np.array([3, 0], np.uint32), np.array([2**40, 1], np.uint64))
    chunk = LabelledRows(*encode([["a\tb"], ["c"]], "text"), numbers=numbers)
    layout = Layout("vertex", False, "text", ("cliques", "largest_clique_size"))
    rows = [("a\tb", 3, 2**40), ("c", 0, 1)]
    records = [dict(zip(schema(layout).names, row, strict=True)) for row in rows]
    for target in (None, tmp_path / "a.jsonl", tmp_path / "a.parquet"):
        write([chunk], layout, target, machine)
    assert capsys.readouterr().out == f"a\\tb\t3\t{2**40}\nc\t0\t1\n"
    assert list(map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())) == records
    assert pq.read_table(tmp_path / "a.parquet").to_pylist() == records
    assert to_python(chunk, layout) == rows


def test_attributes_follow_their_clique(machine, tmp_path, any_buffer):
    cliques, shared = [["a", "|"], ["a", "|", "c"], ["d"]], [[1, 2], [2], list(range(900))]
    (rows, labels), (tags, tag_labels) = encode(cliques, "text"), encode(shared, "int64")
    chunk = LabelledRows(rows._replace(tags=tags), labels, tag_labels)
    layout = Layout("clique", True, "text", tag_type="int64")
    for name in ("a.txt", "a.jsonl", "a.parquet", "a.tree"):
        write([chunk], layout, tmp_path / name, machine, tree=name.endswith("tree"))
    pairs = list(zip(cliques, shared, strict=True))
    records = [{"clique": clique, "attributes": common} for clique, common in pairs]
    assert (tmp_path / "a.txt").read_text().startswith("a\t\\|\t|\t1\t2\na\t\\|\tc\t|\t2\nd\t|\t0")
    assert list(map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())) == records
    assert pq.read_table(tmp_path / "a.parquet").to_pylist() == records
    assert list(read_tree(tmp_path / "a.tree")) == to_python(chunk, layout) == pairs


def test_the_tree_is_the_printed_sequence_of_the_paper(machine):
    cliques = [[4, 6, 7, 8], [4, 6, 5], [4, 3, 8], [1, 2, 9]]
    file = io.BytesIO()
    write(chunked(cliques, "int64"), Layout("clique", True, "int64"), file, machine, tree=True)
    assert file.getvalue().decode().split() == [
        "4,6,7,8,clique,",
        "back,back,5,clique,",
        "back,back,3,8,clique,",
        "back,back,back,1,2,9,clique,",
        "back,back,back,",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"1,2,clique,\n", "cut short"),
        (b"1,clique,\nback,back,\n", "line 2"),
        (b"1\t2\n", "line 1"),
        (b"1,2,\n", "do not end"),
        (b"\xff,clique,\n", "cannot be read"),
    ],
)
def test_a_damaged_tree_is_refused(text, cause, tmp_path):
    (tmp_path / "tree").write_bytes(text)
    with pytest.raises(InputError, match=cause):
        list(read_tree(tmp_path / "tree"))


def test_a_tree_of_digits_can_be_read_as_text(tmp_path):
    (tmp_path / "tree").write_text("1,2,clique,\nback,back,\n")
    assert list(read_tree(tmp_path / "tree", labels="text")) == [["1", "2"]]


@pytest.mark.parametrize("count", [0, 100])
@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz", ".zst"])
def test_compression_follows_the_name(suffix, count, machine, tmp_path):
    lists, layout = [[i, i + 1] for i in range(count)], Layout("cycle", True, "int64")
    path = tmp_path / f"a.jsonl{suffix}"
    write(chunked(lists, "int64"), layout, path, machine)
    openers = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open, ".zst": pa.input_stream}
    with openers[suffix](str(path)) as file:
        assert [json.loads(line)["cycle"] for line in file.read().splitlines()] == lists
    write(chunked(lists, "int64"), layout, tmp_path / f"tree{suffix}", machine, tree=True)
    assert list(read_tree(tmp_path / f"tree{suffix}")) == lists


def test_an_empty_result_keeps_its_schema(machine, tmp_path):
    assert write([], Layout("clique", True, "text"), tmp_path / "a.parquet", machine) == 0
    table = pq.read_table(tmp_path / "a.parquet")
    assert table.num_rows == 0 and table.schema.types[0].value_type == pa.string()


@pytest.mark.parametrize("kind", LABELS)
def test_three_readers_accept_many_spliced_row_groups(kind, tmp_path):
    lists, layout = random_lists(kind, 400), Layout("clique", True, kind)
    path = tmp_path / "a.parquet"
    with open_sink(path) as sink:
        writer = ParquetWriter(sink, schema(layout), group_bytes=300)
        for batch in to_batches(chunked(lists, kind, 400)[0], layout, max_bytes=100):
            assert batch.num_rows == 1 or batch.get_total_buffer_size() <= 110
            writer.add(batch)
        writer.finish()
        writer.close()
    assert pq.read_metadata(path).num_row_groups > 20
    assert pq.read_metadata(path).num_rows == 400
    assert pq.read_table(path)["clique"].to_pylist() == lists
    assert polars.read_parquet(path)["clique"].to_list() == lists
    assert [row for (row,) in duckdb.read_parquet(str(path)).fetchall()] == lists


@pytest.mark.parametrize("name", ["a.txt", "a.parquet"])
def test_a_failed_search_leaves_the_older_file(name, machine, tmp_path):
    def failing():
        yield from chunked([[1, 2]], "int64")
        raise KeyboardInterrupt

    (tmp_path / name).write_text("older")
    with pytest.raises(KeyboardInterrupt):
        write(failing(), Layout("clique", True, "int64"), tmp_path / name, machine)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "older"}


def test_a_full_disk_is_explained_and_stops_the_search(machine):
    def endless():
        while True:
            yield from chunked([[1, 2]], "int64")

    chunks = endless()
    with pytest.raises(StorageError, match="/dev/full: the disk is full"):
        write(chunks, Layout("clique", True, "int64"), "/dev/full", machine)
    assert next(chunks, None) is None


@pytest.mark.parametrize(("name", "tree"), [("a.parquet", True), ("a.parquet.gz", False)])
def test_formats_that_make_no_sense_are_refused(name, tree, machine, tmp_path):
    with pytest.raises(UsageError, match=name):
        write([], Layout("clique", True, "int64"), tmp_path / name, machine, tree=tree)
