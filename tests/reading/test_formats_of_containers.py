"""Workbooks, zip archives, and the files of NumPy and SciPy."""

import datetime as dt
import gzip
import io
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from reading.graph_files import read

import emgraph
from emgraph.errors import BudgetError, InputError
from emgraph.reading.formats.containers import sparse_files

ROWS = [("1", "2"), ("2", "3"), ("3", "1")]
TEXT = "1 2\n2 3\n3 1\n"
TABLE = [["from", "to"], [1, 2], [2.0, "3"], [3, 1]]


def written(write, *arguments, **keywords):
    write(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


@pytest.mark.parametrize(
    "sheets",
    [
        {"a": TABLE},
        {"a": TABLE[1:]},
        {"a": [["Payments, March"], [], *([None, *row] for row in TABLE)]},
        {"a": [[None, None, "Visual Properties"], [*TABLE[0], "Color"], *TABLE[1:]]},
        {"notes": [["some words"]], "empty": [], "data": TABLE[1:]},
        {"nodes": [["id", "age"], [1, 30]], "data": TABLE},
        {"Vertices": [[1, 30]], "Edges": TABLE[1:]},
    ],
)
def test_the_table_in_a_workbook(sheets, saved):
    found = read(saved(workbook(**sheets)))
    assert (found.rows, found.warnings, found.reading.format) == (ROWS, "", "xlsx")


def test_a_choice_of_sheets(saved):
    path = saved(workbook(March=TABLE[:2], April=TABLE))
    with pytest.raises(InputError, match='(?s)"March", "April".*--member'):
        read(path)
    assert read(path, member="april").rows == ROWS


def test_a_sheet_that_is_left_out_is_named(saved):
    assert 'not "Feb"' in read(saved(workbook(Jan=TABLE, Feb=TABLE[1:]))).warnings
    with pytest.raises(InputError, match="--member"):
        read(saved(workbook(Edges=TABLE, More=TABLE)))


@pytest.mark.parametrize("margin", [0, 2])
def test_merged_cells(margin, saved):
    rows = [("a", "b"), ("a", "c"), ("b", "c"), ("c", "d"), ("c", "e")]
    table = pd.DataFrame([(*row, 1) for row in rows], columns=["from", "to", "n"])
    content = written(table.set_index(["from", "to"]).to_excel, startrow=margin, startcol=margin)
    assert read(saved(content)).rows == rows


def test_what_a_spreadsheet_has_done_to_ids(saved):
    assert "A5" in read(saved(workbook(a=[*TABLE, ["=A2", "=B3"]]))).warnings
    assert "MARCH1" in read(saved(workbook(a=[*TABLE, [dt.date(2024, 3, 1), 1]]))).warnings


def test_rings_among_the_dates_of_a_sheet(saved):
    times = [dt.date(2024, 2, 1), dt.datetime(2024, 2, 3, 9, 30, 0, 500000), dt.date(2024, 2, 8)]
    rows = [[at, *row, 9.5] for at, row in zip(times, ROWS, strict=True)]
    path = saved(workbook(a=[["booked", "payer", "payee", "amount"], *rows]))
    with emgraph.load(path, time="booked") as graph:
        assert [graph.count_rings(3, window=window) for window in ("7d", "167h")] == [1, 0]


def test_cells_keep_their_text_their_types_and_their_rows(saved, tmp_path):
    times = [dt.datetime(2024, 1, 2), dt.datetime(2024, 1, 2, 3, 4, 5)]
    rows = [["a, b", '#c "d"', times[0], times[0].date()], ["007", "e\tf", times[1], None]]
    path = saved(workbook(a=[[], ["from", "to", "at", "day"], *rows, ["g", None]]))
    with pytest.raises(InputError, match="(?s)line 5.*--skip-missing"):
        read(path)
    assert read(path, skip_missing=True).rows == [tuple(row[:2]) for row in rows]
    assert read(path, where='hour("at") = 3').rows == [("007", "e\tf")]
    with emgraph.load(path, skip_missing=True, keep="at,day") as graph:
        graph.save(tmp_path / "store")
    kept = pq.read_table(tmp_path / "store" / "rows").to_pydict()
    assert (kept["at"], kept["day"]) == (times, [times[0].date(), None])


def test_a_matrix_and_rounded_ids_in_a_workbook(saved):
    matrix = [[None, "a", "b", "c"], ["a", 0, 0.5, None], ["b", 0, 0, 2], ["c", 0, 0, 0]]
    assert read(saved(workbook(a=matrix))).rows == [("a", "b"), ("b", "c")]
    assert "15 digits" in read(saved(workbook(a=[*TABLE, [4000123456789010, 1]]))).warnings


def test_a_sheet_whose_corners_are_far_apart_is_refused(saved):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(BudgetError, match="(?s)workbook.*CSV"):
        read(saved(written(book.save)))


@pytest.mark.parametrize(
    "files",
    [
        {"g/g.txt": TEXT, "g/": "", "README.txt": "a b", "__MACOSX/g/._g.txt": "\0"},
        {"g.txt.gz": gzip.compress(TEXT.encode()), "paper.pdf": "%PDF-"},
        {"out/part-00000": TEXT[:4], "out/part-00001": TEXT[4:], "out/_SUCCESS": ""},
        {"./citations.txt": TEXT, "CITATION": "a b", "Thumbs.db": "\0"},
        {f"t/src={u}/part-0.csv": f"dst,w\n{v},1\n" for u, v in ROWS},
        {"g.xlsx": workbook(a=TABLE)},
        {"g.parquet": pd.DataFrame(ROWS, columns=["u", "v"]).to_parquet()},
        {"g.feather": written(pd.DataFrame(ROWS, columns=["u", "v"]).to_feather)},
        {"g.sif": "1 likes 2\n2 likes 3\n3 likes 1"},
    ],
    ids=lambda files: next(iter(files)),
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_graph_in_a_zip_archive(files, pack, saved):
    found = read(saved(pack(zipped(files))))
    assert (found.rows, found.warnings) == (ROWS, "")


def test_a_choice_of_archived_files(saved):
    path = saved(zipped({"d/2023.csv": "7,8", "d/2024.csv": TEXT}))
    with pytest.raises(InputError, match="(?s)2023.csv.*--member"):
        read(path)
    assert read(path, member="2024.csv").rows == ROWS
    found = read(saved(zipped({"g.edges": TEXT, "g.txt": "about the graph"})))
    assert found.rows == ROWS and "g.txt" in found.warnings
    found = read(saved(zipped({"edges.csv": TEXT, "nodes.csv": "id,age"})))
    assert found.rows == ROWS and "nodes.csv" in found.warnings
    assert read(saved(zipped({"g.xlsx": workbook(a=TABLE[:2], b=TABLE)})), member="b").rows == ROWS
    with pytest.raises(InputError, match="graph.txt/g, line 4"):
        read(saved(zipped({"g": TEXT + "4"})))


PAIRS = np.random.default_rng(0).integers(1000, size=(70_000, 2))


@pytest.mark.parametrize(
    "content",
    [
        written(np.save, PAIRS),
        written(np.save, PAIRS.T),
        written(np.save, np.ascontiguousarray(PAIRS.T, ">i4")),
        written(np.save, np.asfortranarray(PAIRS, np.float32)),
        written(np.save, PAIRS.astype("U3")),
        written(np.save, np.rec.fromarrays(PAIRS.T[::-1], names="dst,src")),
        gzip.compress(written(np.save, PAIRS), 1),
        written(np.savez_compressed, x=np.ones(3), edge_index=np.ascontiguousarray(PAIRS.T)),
        written(np.savez, src=PAIRS[:, 0], dst=PAIRS[:, 1].astype(np.uint16)),
    ],
    ids=range(9),
)
def test_arrays_of_edges(content, saved):
    assert np.array_equal(np.array(read(saved(content)).rows, int), PAIRS)


def test_arrays_that_were_saved_by_hand(saved):
    path = saved(written(np.savez, src=[1, 2], dst=[2, 3], weight=[0.5, 2], labels=[0, 1, 1]))
    assert read(path, where="weight > 1").rows == [("2", "3")]
    csr = {"data": [1, 1], "indices": [1, 2], "indptr": [0, 1, 2, 2], "shape": [3, 3]}
    found = read(saved(written(np.savez, **csr)))
    assert found.rows == [("0", "1"), ("1", "2")] and "CSR" in found.warnings


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_sparse_matrices(layout, saved, monkeypatch):
    monkeypatch.setattr(sparse_files, "PIECE_PAIRS", 7)
    rows, columns = PAIRS[:90].T % 20 * 2
    matrix = scipy.sparse.coo_array((np.arange(90) % 4, (rows, columns)), shape=(45, 45))
    stored = matrix.tobsr((3, 5)) if layout == "bsr" else matrix.asformat(layout)
    path, dense = saved(written(scipy.sparse.save_npz, stored)), matrix.toarray()
    for least, where in ((1, None), (3, "weight >= 3")):
        found = read(path, where=where)
        assert found.arcs == {(str(u), str(v)) for u, v in np.argwhere(dense >= least)}
        assert len(found.vertices) == 45


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (written(np.save, np.array([[1, "a"]], object)), "pickled"),
        (written(np.save, PAIRS)[:-8], "truncated"),
        (written(np.save, np.arange(5)), r"shape \(5,\)"),
        (written(np.savez, a=PAIRS[:3], b=PAIRS[:3]), "--member"),
        (zipped({"g": TEXT})[:-30], "zip archive cannot be read"),
        (zipped({"g.zip": zipped({"g": TEXT})}), "in another"),
        (zipped({"department1.csv": TEXT, "department2.csv": TEXT}), "--member"),
        (zipped({"part-0": TEXT, "_delta_log/0.json": ""}), "Delta"),
        (zipped({"mimetype": "", "content.xml": ""}), "OpenDocument"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(content, message, saved):
    with pytest.raises(InputError, match=message):
        read(saved(content))


@pytest.mark.parametrize(
    "content",
    [
        workbook(a=TABLE),
        zipped({"g.txt": TEXT}),
        written(np.save, PAIRS[:5]),
        written(scipy.sparse.save_npz, scipy.sparse.eye_array(3, format="csr"), compressed=False),
        b'{"nodes":[{"id":1},{"id":2}],"links":[{"source":1,"target":2}],"directed":true}',
        b'{"a":1,"b":"x"}\n{"a":2,"b":"y"}\n',
        b'[[1,"a"],[2,"b"],[3,"c"]]',
        b'digraph { a -> {b "c"} [weight=2]; subgraph s { d } }',
        b",a,b,c\na,0,1,0.5\nb,1,0,0\nc,0.5,0,0\n",
        b"% sym dynamic\n1 2 +1 5\n2 3 +1 6\n1 2 -1 7\n",
    ],
    ids=["xlsx", "zip", "npy", "npz", "node-link", "lines", "pairs", "dot", "matrix", "dynamic"],
)
@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused(content, saved):
    rng, refused = random.Random(0), 0
    for _ in range(150):
        data, at = bytearray(content), rng.randrange(len(content))
        signs = bytes([rng.choice(b'\0\xff\n ,"[]{}-019x')])
        data[at : at + rng.choice((0, 1, 1, 1, 4, 999))] = signs * rng.randrange(2)
        try:
            read(saved(bytes(data)), threads=1)
        except (InputError, BudgetError) as error:
            refused += 1
            assert "graph.txt" in str(error)
    assert refused


@pytest.mark.parametrize(
    "arrays",
    [{"edge_index": [[0, 1, 2, 0], [1, 2, 3, 2]]}, {"src": [0, 2], "dst": [1, 3]}, {"e": [[0, 3]]}],
)
def test_a_number_of_vertices_beside_the_edges(arrays, saved):
    found = read(saved(written(np.savez, **arrays, num_nodes=6)))
    assert (found.vertices, found.warnings) == (set("012345"), "")
    assert "declares 2 vertices" in read(saved(written(np.savez, **arrays, num_nodes=2))).warnings
    with pytest.raises(InputError, match="must be from 0 to"):
        read(saved(written(np.savez, **arrays, num_nodes=[2**40])))


def test_declared_vertices_may_count_from_one(saved):
    assert read(saved(written(np.savez, edges=[[1, 4]], n_nodes=4))).vertices == set("1234")


def test_entries_that_cancel_are_no_edge(saved):
    matrix = scipy.sparse.coo_array(([2, 5, -2, -1], ([0, 1, 0, 2], [1, 2, 1, 0])), (3, 3))
    for source in matrix, saved(written(scipy.sparse.save_npz, matrix)):
        assert read(source).rows == [("1", "2"), ("2", "0")]
    assert matrix.nnz == 4
