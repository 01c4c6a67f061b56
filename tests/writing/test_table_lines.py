import csv
import datetime as dt
import io
import json
import random
import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from emgraph.external import Machine
from emgraph.rows import LabelArray, LabelledRows, Rows
from emgraph.writing import Layout, in_format, long_form, to_python, write, write_batches
from emgraph.writing.csv_cells import FORMULA, csv_cell
from emgraph.writing.short_results import write_table


@pytest.fixture
def machine():
    with Machine(memory="256MB") as machine:
        yield machine


def written(table, kind, machine):
    file = io.BytesIO()
    batches = table.to_batches(max_chunksize=7)
    assert write_batches(batches, table.schema, in_format(file, kind), machine) == len(table)
    return file.getvalue()


def cells(data):
    return list(csv.reader(io.StringIO(data.decode(), newline="")))


def test_columns_of_every_type(machine):
    values = {
        "=n": (-3, "-3", -3),
        "x": (-0.25, "-0.25", -0.25),
        "infinite": (float("inf"), "inf", None),
        "money": (Decimal("12.50"), "12.50", 12.5),
        "flag": (True, "true", True),
        "day": (dt.date(2024, 2, 29), "2024-02-29", "2024-02-29"),
        "at": (
            dt.datetime(2024, 1, 2, 3),
            "2024-01-02 03:00:00.000000",
            "2024-01-02T03:00:00.000000",
        ),
        "note": ('a "b",\n\\', 'a "b",\n\\', 'a "b",\n\\'),
        "list": ([1, 2], "[1, 2]", [1, 2]),
        "bytes": (b"\xff\0", "ff00", "ff00"),
        "nothing": (None, "", None),
    }
    table = pa.table({name: [value[0], None] for name, value in values.items()})
    assert cells(written(table, "csv", machine)) == [
        ["'=n", *list(values)[1:]],
        [value[1] for value in values.values()],
        [""] * len(values),
    ]
    records = [{name: value[2] for name, value in values.items()}, dict.fromkeys(values)]
    assert json.loads(written(table, "json", machine)) == records
    assert list(map(json.loads, written(table, "jsonl", machine).splitlines())) == records
    assert pq.read_table(pa.BufferReader(written(table, "parquet", machine))).equals(table)


def test_any_text_comes_back_and_none_is_a_formula(machine):
    rng = random.Random(0)
    alphabet = "=+-@'\", ;\t\r\n\\\x01a1.é＝"
    texts = ["".join(rng.choices(alphabet, k=rng.randrange(5))) for _ in range(2000)]
    table = pa.table({"label": pa.array(texts).dictionary_encode()})
    data = written(table, "csv", machine)
    assert data.decode() == "".join(csv_cell(text) + "\n" for text in ["label", *texts])
    read = [cell for (cell,) in cells(data)[1:]]
    for cell in read:
        assert cell.lstrip(" ")[:1] not in list("=+-@＝") or float(cell) is not None
    assert [c[1:] if c[:1] == "'" and re.match(FORMULA, c) else c for c in read] == texts
    assert [row["label"] for row in json.loads(written(table, "json", machine))] == texts


def test_long_form_across_chunks_and_batches(machine, monkeypatch):
    monkeypatch.setattr(long_form, "_MOST_ROWS", 4)
    labels, tags = LabelArray(np.arange(10, 20)), Rows(np.array([0, 2, 3]), np.array([0, 1, 2]))
    rows = Rows(np.array([0, 3, 5]), np.arange(5), tags)
    layout, file = Layout("clique", True, "int64", tag_type="int64"), io.BytesIO()
    chunk = LabelledRows(rows, labels, labels)
    write([chunk, chunk], layout, in_format(file, "csv"), machine)
    assert cells(file.getvalue()) == [["clique", "vertex", "attribute"]] + [
        [str(number), str(vertex), str(tag)]
        for number, (clique, shared) in enumerate(to_python(chunk, layout) * 2, 1)
        for vertex in clique
        for tag in shared
    ]


def counts_in(data, kind):
    if kind == "parquet":
        return list(map(int, pq.read_table(pa.BufferReader(data))["count"].to_pylist()))
    if kind in ("text", "csv"):
        return [int(re.split(b"[,\t]", line)[-1]) for line in data.splitlines()[kind == "csv" :]]
    records = json.loads(data) if kind == "json" else map(json.loads, data.splitlines())
    return [record["count"] for record in records]


@pytest.mark.parametrize("kind", ["text", "csv", "json", "jsonl", "parquet"])
@pytest.mark.parametrize("greatest", [2**63 - 1, 2**63, 10**38 - 1, 10**38, 3**150])
def test_counts_of_any_size_are_exact(greatest, kind, machine):
    counts, layout = (
        [0, greatest, 7],
        Layout("vertex", False, "int64", ("count",), greatest=greatest),
    )
    words = np.frombuffer(b"".join(n.to_bytes(32, "little") for n in counts), np.uint64)
    for column in (np.array(counts, object), words.reshape(3, 4)):
        rows = Rows(np.arange(4), np.arange(3))
        chunk = LabelledRows(rows, LabelArray(np.arange(3)), numbers=(column,))
        write([chunk], layout, in_format(file := io.BytesIO(), kind), machine)
        assert (
            counts_in(file.getvalue(), kind) == [n for _, n in to_python(chunk, layout)] == counts
        )
        if greatest >= 2**63:
            with pytest.raises(OverflowError):
                write([chunk], layout._replace(greatest=0), in_format(io.BytesIO(), kind), machine)
    write_table({"count": int}, [[n] for n in counts], in_format(file := io.BytesIO(), kind))
    assert counts_in(file.getvalue(), kind) == counts


def test_a_formula_is_guarded_after_any_white_space(machine):
    spaces = [chr(code) for code in range(0x3100) if chr(code).isspace()] + ["\u200b", "\ufeff"]
    texts = [f"{space}{more}=1+1" for space in spaces for more in ("", " \xa0")]
    found = cells(written(pa.table({"x": [*texts, "\xa0x=1"]}), "csv", machine))
    assert found[1:] == [*(["'" + text] for text in texts), ["\xa0x=1"]]
    assert all(csv_cell(text).lstrip('"')[0] == "'" for text in texts)


@pytest.mark.parametrize("members", [['a"\\', "\n\x01é", "", None], [-1, 2**62]])
def test_lists_of_labels_are_json_arrays(members, machine):
    lists = [members, [], None, members[1:]] * 3
    table = pa.table({"n": range(12), "members": lists})
    assert [row["members"] for row in json.loads(written(table, "json", machine))] == lists
    in_csv = [row[1] for row in cells(written(table, "csv", machine))[1:]]
    assert [json.loads(cell or "null") for cell in in_csv] == lists
