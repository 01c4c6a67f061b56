"""Parts, partition keys, links, Delta tables, checksums and UUIDs."""

import json
import uuid

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading.graph_files import read

import emgraph
from emgraph.errors import InputError

ROWS = [("1", "2"), ("1", "3"), ("2", "3"), ("3", "4")]
QUERY = "from (values (1,2,5,'a/b'),(1,3,6,'c'),(2,3,7,'c'),(3,4,8,null)) t(src,dst,w,region)"


def parquet(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)


def test_columns_are_matched_by_name(saved, tmp_path):
    saved("who,whom,w\n1,2,0.5\n1,3,0.5\n", "text/a.csv")
    saved("w,Whom,Who\n0.5,3,2\n0.5,4,3\n", "text/b.csv")
    parquet(tmp_path / "typed/a", who=[1, 1], whom=[2, 3])
    parquet(tmp_path / "typed/b", extra=[7, 7], whom=[3, 4], who=[2, 3])
    for folder in "text", "typed":
        assert read(tmp_path / folder).rows == read(tmp_path / folder, columns="1,2").rows == ROWS


@pytest.mark.parametrize("edges", ["edges.csv", "relations.csv"])
@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("nodes.csv", "Id,Label\na,Ann\nb,Bo\n"),
        ("nodes.csv", "a,Ann\nb,Bo\n"),
        ("people.csv", "id,name\na,Ann\nb,Bo\n"),
        ("people.csv", "person,age\na,31\nb,45\n"),
        ("people.csv", "person,town,job\na,Rome,cook\nb,Oslo,vet\n"),
    ],
)
def test_another_table_is_no_part(saved, tmp_path, edges, name, other):
    saved("source,target\na,b\n", f"g/{edges}")
    saved(other, f"g/{name}")
    with pytest.raises(InputError, match=name):
        read(tmp_path / "g")


def test_other_names_for_the_same_ends_get_a_warning(tmp_path):
    parquet(tmp_path / "g/a", source=[1, 1], target=[2, 3])
    parquet(tmp_path / "g/b", dst=[3, 4], src=[2, 3])
    found = read(tmp_path / "g")
    assert found.rows == ROWS and "another header" in found.warnings
    parquet(tmp_path / "g/c", id=[1], age=[30])
    with pytest.raises(InputError, match='c has the columns "id", "age"'):
        read(tmp_path / "g")


@pytest.mark.parametrize("format", ["parquet", "csv"])
@pytest.mark.parametrize("keys", ["src", "dst", "region", "region, src", "src, dst"])
def test_partition_keys_are_columns(tmp_path, format, keys):
    duckdb.sql(f"copy ({QUERY}) to '{tmp_path}/t' (format {format}, partition_by ({keys}))")
    for source in tmp_path / "t", f"{tmp_path}/t/**/*.{format}":
        found = read(source)
        assert (sorted(found.rows), found.warnings) == (ROWS, "")
    assert sorted(read(source, columns="dst,src").rows) == sorted(row[::-1] for row in ROWS)
    assert read(source, where="region = 'a/b' and src < 2").rows == ROWS[:1]
    with emgraph.load(source, keep="region,w", time="src") as graph:
        graph.save(tmp_path / "store")
    with emgraph.load(tmp_path / "store", where="region = 'c' and w > 6") as graph:
        assert sorted(map(sorted, graph.cliques())) == [[2, 3]]


def test_a_key_of_unknown_name_is_a_guess(saved, tmp_path):
    for u, v in ROWS:
        parquet(tmp_path / f"typed/who={u}/{v}", whom=[int(v)], weight=[0.5])
        saved(f"{v}\n", f"text/who={u}/{v}.csv")
    for folder in "typed", "text":
        found = read(tmp_path / folder)
        assert found.rows == ROWS and '"who" was taken for the source' in found.warnings


def test_a_null_key_is_a_missing_end(tmp_path):
    parquet(tmp_path / "t/src=1/a", dst=[2])
    parquet(tmp_path / "t/src=__HIVE_DEFAULT_PARTITION__/a", dst=[3])
    with pytest.raises(InputError, match="--skip-missing"):
        read(tmp_path / "t")
    assert read(tmp_path / "t", skip_missing=True).rows == ROWS[:1]


def test_links_are_followed_once(saved, tmp_path):
    saved("1 2\n", "g/a/part")
    saved("1 3\n", "elsewhere/part")
    for name, target in ("b", "elsewhere"), ("c", "g/a"), ("a/loop", "g"), ("up", "."):
        (tmp_path / "g" / name).symlink_to(tmp_path / target)
    assert read(tmp_path / "g").rows == ROWS[:2]


def test_patterns_stay_out_of_hidden_folders(saved, tmp_path):
    saved("1 2\n", "_out/day=1/a.txt")
    saved("8 9\n", "_out/_temporary/0/a.txt")
    saved("8 9\n", "_out/_temporary/a.txt")
    for pattern in "*", "**", "*/*.txt", "**/*.txt":
        assert read(f"{tmp_path}/_out/{pattern}").rows == ROWS[:1]
    assert read(f"{tmp_path}/_out/_temporary/*.txt").rows == [("8", "9")]


@pytest.fixture
def delta(tmp_path):
    """A table from which the row 8, 9 was deleted, and a function that commits to it."""
    (log := tmp_path / "t/_delta_log").mkdir(parents=True)

    def commit(version, *actions):
        (log / f"{version:020}.json").write_text("\n".join(map(json.dumps, actions)))

    parquet(tmp_path / "t/old.parquet", src=[1, 8], dst=[2, 9])
    parquet(tmp_path / "t/new one.parquet", src=[1], dst=[2])
    commit(0, {"protocol": {"minReaderVersion": 1}}, {"metaData": {"id": "t"}}, add("old.parquet"))
    commit(1, add("new%20one.parquet"), {"remove": {"path": "old.parquet"}})
    return commit


def add(path, **more):
    return {"add": {"path": path, "partitionValues": {}, **more}}


def test_only_the_live_files_of_a_delta_table(delta, tmp_path):
    for source in tmp_path, tmp_path / "t", f"{tmp_path}/t/*.parquet":
        assert read(source).rows == ROWS[:1]


def test_a_delta_checkpoint(delta, tmp_path):
    strings, log = pa.map_(pa.string(), pa.string()), tmp_path / "t/_delta_log"
    added = pa.struct({"path": pa.string(), "partitionValues": strings})
    parquet(
        log / f"{1:020}.checkpoint.parquet",
        add=pa.array([None, None, {"path": "new%20one.parquet", "partitionValues": []}], added),
        protocol=[{"minReaderVersion": 1}, None, None],
        metaData=pa.array(
            [None, {"configuration": []}, None], pa.struct({"configuration": strings})
        ),
    )
    (log / f"{0:020}.json").unlink()
    assert read(tmp_path / "t").rows == ROWS[:1]
    parquet(tmp_path / "t/z.parquet", src=[1], dst=[3])
    delta(2, add("z.parquet"))
    assert read(tmp_path / "t").rows == ROWS[:2]


@pytest.mark.parametrize(
    ("version", "action", "message"),
    [
        (2, add("old.parquet", deletionVector={"cardinality": 1}), "deletion vectors"),
        (2, {"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}, "other names"),
        (2, {"protocol": {"minReaderVersion": 3, "readerFeatures": ["novel"]}}, "needs novel"),
        (2, add("../other.parquet"), "outside its folder"),
        (2, add("absent.parquet"), "it is missing"),
        (2, {"add": 7}, "cannot be read"),
        (3, add("old.parquet"), "lacks version 2"),
    ],
)
def test_delta_tables_that_are_refused(delta, tmp_path, version, action, message):
    delta(version, action)
    with pytest.raises(InputError, match=f"Delta.*{message}"):
        read(tmp_path / "t")


def test_iceberg_is_refused(saved, tmp_path):
    parquet(tmp_path / "t/data/a.parquet", src=[1], dst=[2])
    saved("{}", "t/metadata/v1.metadata.json")
    with pytest.raises(InputError, match="Iceberg"):
        read(tmp_path / "t")


def test_uuids(tmp_path):
    ids = [uuid.UUID(int=i * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128) for i in range(1, 9002)]
    column = pa.array([one.bytes for one in ids], pa.uuid())
    table = pa.table({"txn": column[::-1][:-1], "payer": column[:-1], "payee": column[1:]})
    rows = list(zip(map(str, ids), map(str, ids[1:]), strict=False))
    pq.write_table(table, tmp_path / "g")
    for source in table, tmp_path / "g":
        assert read(source).rows == rows
        assert read(source, where=f"txn = '{ids[-2]}'", keep="txn").rows == rows[1:2]
    holed = pa.table({"a": pa.array([None, ids[0].bytes], pa.uuid()), "b": column[:2]})
    assert read(holed, skip_missing=True).rows == rows[:1]


@pytest.mark.parametrize(
    "parts",
    [
        {"links.csv": "source,target\nann,bob\n", "people.csv": "name,city\nann,Oslo\nbob,Rome\n"},
        {"accounts.csv": "acct,owner\nA1,ann\n", "paid.csv": "from,to\nA1,A2\n"},
        {"edges.txt": "1 2\n2 3\n", "labels.txt": "1 0\n2 1\n"},
    ],
)
def test_another_table_of_the_same_width_is_refused(saved, tmp_path, parts):
    for name, content in parts.items():
        saved(content, name)
    with pytest.raises(InputError, match="must have the same columns"):
        read(tmp_path)


def test_a_tiny_first_part_does_not_choose_the_columns(saved, tmp_path):
    rows = [f"{1_385_382_400 + 20 * i},{100 + i % 7},{100 + (i + 2) % 7}\n" for i in range(40)]
    saved(rows[0], "a/part-0"), saved("".join(rows[1:]), "a/part-1")
    with pytest.raises(InputError, match="most likely --columns 2,3"):
        read(tmp_path / "a")
    saved("seen,p,q\n", "b/part-0"), saved("seen,p,q\n" + "".join(rows), "b/part-1")
    found = read(tmp_path / "b", header=True)
    assert found.rows[0] == ("100", "102") and found.reading.choices["columns"] == "p, q"


def test_a_partition_key_with_a_role(saved, tmp_path):
    for payee, payer in ("bo", "ann"), ("cy", "bo"):
        saved(f"day,payer\n2024-01-01,{payer}\n", f"payee={payee}/part-0.csv")
    assert read(tmp_path).rows == [("ann", "bo"), ("bo", "cy")]


def test_a_column_that_only_newer_delta_files_have(delta, tmp_path):
    parquet(tmp_path / "t/z.parquet", src=[1, 2], dst=[3, 3], risk=[9, 1])
    schema = json.dumps({"fields": [{"name": name} for name in ("src", "dst", "risk")]})
    delta(2, add("z.parquet"), {"metaData": {"schemaString": schema}})
    assert read(tmp_path / "t", where="risk > 5").rows == [("1", "3")]
    assert read(tmp_path / "t", where="risk is null").rows == [("1", "2")]
    with emgraph.load(tmp_path / "t", keep="risk") as graph:
        assert len(list(graph.cliques())) == 1
    with pytest.raises(InputError, match="rsik"):
        read(tmp_path / "t", where="rsik > 5")
