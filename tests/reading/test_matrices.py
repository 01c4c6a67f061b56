"""Matrices as text, arrays and frames, and the small tables that only look like one."""

import io
import json

import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse
from reading.graph_files import read

from emgraph.errors import InputError


def weights(seed, n, m=None, kind="weights"):
    rng = np.random.default_rng(seed)
    shape = n, m or n
    values = rng.uniform(-1, 1, shape).round(3) if kind == "weights" else np.ones(shape, int)
    values = values * (rng.random(shape) < 0.4)
    values[0, :2], values[1, :2] = (0, 1), (1, 0)
    return values


def arcs(values, rows, columns, least=0):
    cells = np.argwhere((values != 0) & (np.abs(values) >= least))
    return {(str(rows[u]), str(columns[v])) for u, v in cells}


def names(count, stem="v "):
    return [f"{stem}{i * 7 % count}-{i}" for i in range(count)]


def frame(values):
    return pd.DataFrame(values, names(len(values)), names(len(values)))


def savetxt(values, **options):
    np.savetxt(file := io.BytesIO(), values, **options)
    return file.getvalue()


def npy(values):
    np.save(file := io.BytesIO(), values)
    return file.getvalue()


def r_table(values):
    return frame(values).to_csv(sep=" ", index_label=False, quoting=2)


def markdown(values):
    header, *rows = frame(values).to_csv(sep="|").splitlines()
    return "".join(f"| {row} |\n" for row in (header, "---|" * len(values) + "---", *rows))


def r_mangled(values):
    return frame(values).rename(columns=lambda s: s.replace(" ", ".").replace("-", ".")).to_csv()


BARE = {
    "savetxt": savetxt,
    "commas": lambda a: savetxt(a, fmt="%g", delimiter=",", header="made by hand"),
    "aligned": lambda a: savetxt(a, fmt="%8g", newline=" \r\n"),
    "trailing tab": lambda a: savetxt(a, fmt="%g", delimiter="\t", newline="\t\n"),
    "pandas": lambda a: pd.DataFrame(a).to_csv(),
    "size line": lambda a: f"{len(a)}\n".encode() + savetxt(a),
    "lists": lambda a: a.tolist(),
    "json": lambda a: str(a.tolist()),
    "npy": npy,
    "fortran npy": lambda a: npy(np.asfortranarray(a)),
    "array": lambda a: a,
    "frame": pd.DataFrame,
}
OBLONG = {name: BARE[name] for name in BARE if name not in ("size line", "lists")}
LABELLED = {
    "csv": lambda a: frame(a).to_csv(),
    "named corner": lambda a: frame(a).to_csv(sep="\t", index_label="gene"),
    "decimal comma": lambda a: frame(a).to_csv(sep=";", decimal=","),
    "blank zeros": lambda a: frame(a).replace(0, np.nan).to_csv(),
    "NA": lambda a: frame(a).replace(0, np.nan).to_csv(na_rep="NA"),
    "shuffled rows": lambda a: frame(a)[::-1].to_csv(),
    "header only": lambda a: frame(a).to_csv(index=False),
    "labels only": lambda a: frame(a).to_csv(header=False),
    "R": r_table,
    "title": lambda a: "Who knows whom, 2024\n\n" + frame(a).to_csv(),
    "two indexes": lambda a: frame(a).reset_index().to_csv(),
    "savetxt header": lambda a: savetxt(a, delimiter=";", header=";".join(names(len(a)))),
    "Markdown": markdown,
    "parquet": lambda a: frame(a).to_parquet(),
    "JSON objects": lambda a: frame(a).to_json(orient="index"),
    "JSON records": lambda a: frame(a).to_json(orient="records", lines=len(a) % 2),
    "JSON split": lambda a: frame(a).to_json(orient="split"),
    "JSON with nodes": lambda a: json.dumps({"nodes": names(len(a)), "adjacency": a.tolist()}),
    "dicts": lambda a: frame(a).to_dict("index"),
    "frame": frame,
    "frame as read": lambda a: pd.read_csv(io.StringIO(frame(a).to_csv())),
    "arrow": lambda a: pa.table(frame(a)),
    "polars": lambda a: polars.from_pandas(frame(a).reset_index(drop=True)),
}


def source(made, saved):
    return saved(made) if isinstance(made, str | bytes) else made


@pytest.mark.parametrize(("n", "kind"), [(7, "bits"), (12, "weights"), (130, "weights")])
@pytest.mark.parametrize(
    ("writer", "labelled"),
    [pytest.param(f, f in LABELLED.values(), id=k) for k, f in [*BARE.items(), *LABELLED.items()]],
)
def test_a_square_matrix(writer, labelled, n, kind, saved):
    values, labels = weights(n, n, kind=kind), names(n) if labelled else range(n)
    made = source(writer(values), saved)
    found = read(made)
    assert (found.arcs, found.warnings) == (arcs(values, labels, labels), "")
    if n == 12:
        found = read(made, where="abs(weight) >= 0.5", model="M=4096,B=64,D=1")
        assert found.arcs == arcs(values, labels, labels, 0.5)
    assert found.vertices == set(map(str, labels))


def test_the_smallest_and_the_emptiest(saved):
    assert read(saved("0 1 1\n1 0 0\n1 0 0\n")).rows == list(zip("0012", "1200", strict=True))
    assert read(saved(("0," * 149 + "1\n") * 150)).rows == [(str(v), "149") for v in range(150)]


@pytest.mark.parametrize("sign", [0, 1, -1], ids=["general", "symmetric", "skew"])
def test_matrix_market_arrays(sign, saved):
    values = weights(0, 90)
    values, labels = values + sign * values.T, range(1, 91)
    scipy.io.mmwrite(path := saved("", "a.mtx"), values, symmetry=None)
    assert read(path).arcs == arcs(values, labels, labels)
    assert read(path, where="abs(weight) >= 0.5").arcs == arcs(values, labels, labels, 0.5)
    with pytest.raises(InputError, match="values"):
        read(saved(b"\n".join(path.read_bytes().splitlines()[:-1])))


@pytest.mark.parametrize(
    ("write", "format"), [("to_csv", None), ("to_parquet", "matrix"), ("to_feather", "matrix")]
)
def test_a_matrix_in_each_part(write, format, tmp_path):
    layers = [weights(seed, 6) for seed in (0, 1)]
    (folder := tmp_path / "layers").mkdir()
    for number, values in enumerate(layers):
        getattr(frame(values), write)(folder / str(number))
    expected = arcs(abs(layers[0]) + abs(layers[1]), names(6), names(6))
    assert read(folder, format=format).arcs == expected


def test_a_header_of_another_width(saved):
    with pytest.raises(InputError, match="2 labels head 4 columns"):
        read(saved(",a,b\na,0,1,0,1\nb,1,0,0,1\n"), format="matrix")


def test_a_lower_triangle(saved):
    found = read(saved(",a,b,c,d\na,0\nb,2,0\nc,0,0,0\nd,1,0,3,0\n"))
    assert (found.rows, found.warnings) == (list(zip("bdd", "aac", strict=True)), "")


@pytest.mark.parametrize("kind", ["bits", "weights"])
def test_numbers_as_labels(kind, saved):
    values, ids = weights(3, 8, kind=kind), [105, 17, 230, 4, 99, 1001, 56, 8]
    table = pd.DataFrame(values, ids, ids)
    for options in ({}, {"index_label": "0"}, {"index": False}, {"header": False}):
        assert read(saved(table.to_csv(**options))).arcs == arcs(values, ids, ids)


def test_totals_are_no_vertices(saved):
    pairs = pd.DataFrame({"u": list("aabbcd"), "v": list("bccdab")})
    table = pd.crosstab(pairs.u, pairs.v, margins=True)
    for made in (table, saved(table.to_csv())):
        found = read(made)
        assert found.rows == list(zip(pairs.u, pairs.v, strict=True)) and "sums" in found.warnings
    firms = read(saved(",BP,Eni,Total\nBP,0,1,0\nEni,0,0,1\nTotal,1,0,0\n"))
    assert firms.rows == [("BP", "Eni"), ("Eni", "Total"), ("Total", "BP")]


def test_ratings_by_their_few_values(saved):
    values = np.random.default_rng(0).integers(6, size=(8, 4))
    table = pd.DataFrame(values, names(8), ["Alien", "Brazil", "Casino", "Dune"])
    found = read(saved(table.to_csv()))
    assert found.arcs == arcs(values, table.index, table.columns) and "--columns" in found.warnings


def test_labels_that_nearly_match_and_words_among_the_cells(saved):
    with pytest.raises(InputError, match='row "a" and the column "A"'):
        read(saved(",A,B,C\na,0,1,1\nb,1,0,0\nc,1,0,0\n"))
    with pytest.raises(InputError, match='line 2: expected a number, found "boss"'):
        read(saved(",a,b,c,note\na,0,1,1,boss\nb,1,0,0,\nc,1,0,0,new\n"))


def test_columns_that_may_be_edges(saved):
    content = ",e1,e2,e3,e4\na,1,0,0,1\nb,1,1,0,0\nc,0,1,1,0\nd,0,0,1,1\n"
    assert "two entries" in read(saved(content)).warnings


def test_names_that_r_has_changed(saved):
    values = weights(0, 8)
    labels = [name.replace(" ", ".").replace("-", ".") for name in names(8)]
    assert read(saved(r_mangled(values))).arcs == arcs(values, labels, labels)
    numbered = pd.DataFrame(values, range(1, 9), [f"V{i}" for i in range(1, 9)])
    assert read(saved(numbered.to_csv())).arcs == arcs(values, range(1, 9), range(1, 9))


@pytest.mark.parametrize("kind", ["bits", "weights"])
@pytest.mark.parametrize(
    "shape", [(9, 5), (6, 6), pytest.param((1700, 40), marks=pytest.mark.slow)]
)
def test_rows_and_columns_with_different_labels(shape, kind, saved):
    values = weights(1, *shape, kind=kind)
    table = pd.DataFrame(values, names(shape[0], "s"), names(shape[1], "u"))
    for made in (table, saved(table.to_csv()), saved(table.to_csv(index_label="shop"), "b.csv")):
        found = read(made)
        assert (found.arcs, found.warnings) == (arcs(values, table.index, table.columns), "")


@pytest.mark.parametrize(
    "writer", [*OBLONG.values(), scipy.sparse.csc_array], ids=[*OBLONG, "sparse"]
)
def test_numbered_rows_are_not_numbered_columns(writer, saved):
    values = weights(2, 9, 5, "bits")
    expected = arcs(values, [f"L{i}" for i in range(9)], [f"R{i}" for i in range(5)])
    made = source(writer(values), saved)
    guessed, told = read(made), read(made, format="incidence")
    assert guessed.arcs == told.arcs == expected and len(told.vertices) == 14
    assert "--format incidence" in guessed.warnings and not told.warnings


def test_numbers_that_may_or_may_not_be_the_same_vertices(saved):
    path = saved(",10,20,30\n20,1,0,1\n30,0,1,0\n40,1,1,0\n")
    with pytest.raises(InputError, match="--format matrix.*--format incidence"):
        read(path)
    assert read(path, format="matrix").vertices == {"10", "20", "30", "40"}
    assert len(read(path, format="incidence").vertices) == 6


@pytest.mark.parametrize("made", [lambda a: a, frame, savetxt, lambda a: savetxt(np.triu(a))])
def test_a_full_matrix_names_where(made, saved):
    made = source(made(np.corrcoef(np.random.default_rng(0).random((6, 9)))), saved)
    assert "--where" in read(made).warnings
    assert not read(made, where="weight > 0").warnings


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("0 1\n1 0\n", "01 10"),
        ("0 1 1\n1 2 1\n2 0 1\n", "01 12 20"),
        ("1 2 0.5\n2 3 0.25\n3 1 0.75\n", "12 23 31"),
        ("0 1 0 9\n0 2 0 9\n1 2 1 9\n2 3 0 9\n", "01 02 12 23"),
        ("a,b,w\n1,2,5\n2,3,1\n3,1,2\n", "12 23 31"),
        (",source,target,weight\n0,0,1,1\n1,1,2,0\n2,2,0,1\n", "01 12 20"),
        ("user,item,liked,weight\nu,0,0,0\nv,2,0,1\nw,0,1,0\n", "u0 v2 w0"),
        ("0 1 0 0 .5\n0 2 0 0 .5\n1 2 0 0 .5\n2 0 0 1 .5\n3 0 0 0 .5\n", "01 02 12 20 30"),
        ("a 1 5\nb 2 0\nc 1 0\n", "a1 b2 c1"),
        ("1 2 3\n2 3 4\n3 1 5\n", "12 23 31"),
    ],
)
def test_small_tables_stay_edges(content, rows, saved):
    assert read(saved(content)).rows == [tuple(row) for row in rows.split()]


def test_arrays_of_edges_stay_edges():
    assert read(np.array([[0, 1], [1, 0]])).rows == [("0", "1"), ("1", "0")]
    assert read(np.array([[0, 1, 2, 3], [1, 2, 3, 0]])).rows == list(
        zip("0123", "1230", strict=True)
    )
    assert read(pd.DataFrame([[0, 1, 5], [1, 2, 3], [2, 0, 4]])).rows[2] == ("2", "0")
    assert read(np.array([[0, 0], [1, 0]]), format="matrix").rows == [("1", "0")]
    with pytest.raises(InputError, match="--columns.*--format matrix"):
        read(np.array([[0, 1, 5], [1, 2, 3], [2, 0, 4]]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: [*lines[:5], lines[5] + b"?", *lines[6:]], "line 6: expected a number"),
        (lambda lines: lines[:-1], "150 columns, but 149 rows"),
        (lambda lines: [*lines[:-1], lines[-1][:-50]], "line 150: found 148 cells"),
        (lambda lines: [*lines[:-1], b"x" + lines[-1]], "line 150: expected a number"),
    ],
)
def test_a_damaged_matrix_is_refused(change, message, saved):
    lines = savetxt(weights(0, 150, kind="bits")).splitlines()
    with pytest.raises(InputError, match=message):
        read(saved(b"\n".join(change(lines))))


@pytest.mark.parametrize("side", [3, 4])
def test_a_small_square_of_integers_is_a_matrix_or_gets_a_message(side, saved):
    for seed in range(40):
        values = np.random.default_rng(seed).integers(0, 9, (side, side))
        if len(set(values[:, 0])) == side and set(values[:, 0]) == set(values[:, 1]):
            continue  # These rows close a cycle, as the weighted triangle below does.
        try:
            found = read(saved("\n".join(" ".join(map(str, row)) for row in values)))
        except InputError as error:
            assert "--columns" in str(error)
        else:
            assert found.warnings or found.arcs == arcs(values, range(side), range(side))
    assert not read(saved("1 2 5\n2 3 7\n3 1 9\n")).warnings


@pytest.mark.parametrize(("side", "labelled"), [(6, True), (12, False), (300, True)])
def test_a_matrix_in_a_stream(side, labelled, saved):
    values = weights(1, side) * (np.random.default_rng(0).random((side, side)) < 8 / side)
    labels = names(side) if labelled else list(map(str, range(side)))
    columns = dict(zip(labels, values.T, strict=True))
    table = pa.table(({"": labels} if labelled else {}) | columns)
    with pa.ipc.new_stream(file := io.BytesIO(), table.schema) as writer:
        writer.write_table(table, max_chunksize=side // 6)
    for source in saved(file.getvalue()), table.to_reader(side // 6):
        assert read(source).arcs == arcs(values, labels, labels)


def test_a_stream_of_numbers_that_is_no_matrix_loses_no_row():
    table = pa.table({"p": range(5, 505), "q": range(6, 506), "r": [0.5] * 500})
    assert read(table.to_reader(7)).rows == [(str(v), str(v + 1)) for v in range(5, 505)]
