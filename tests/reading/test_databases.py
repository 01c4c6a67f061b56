"""A table in a DuckDB or SQLite file is read like its CSV twin, and the file is left alone."""

import gzip
import random
import shutil
import sqlite3
import uuid
from contextlib import closing

import duckdb
import pytest
from reading.graph_files import read

import emgraph
from emgraph.errors import InputError

PAID = """CREATE TABLE paid (id INT, amount DOUBLE, payee TEXT, payer TEXT, booked TIMESTAMP);
INSERT INTO paid VALUES (1, 10, 'b', 'a', '2024-01-01 10:00:00'),
    (2, 9.5, 'é', 'b', '2024-01-02 10:00:00'), (3, 9.25, 'a', 'é', '2024-01-03 10:00:00');"""
ROWS = [("a", "b"), ("b", "é"), ("é", "a")]


def run(kind, path, script):
    connection = (duckdb if kind == "duckdb" else sqlite3).connect(str(path))
    (connection.execute if kind == "duckdb" else connection.executescript)(script)
    return connection


@pytest.fixture(params=["duckdb", "sqlite"])
def kind(request):
    return request.param


@pytest.fixture
def database(kind, tmp_path):
    def make(script):
        run(kind, path := tmp_path / "it's 100% data#1", script).close()
        return path

    return make


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_options_of_other_tables_apply(database, kind):
    path = database(PAID)
    before, found = contents(path.parent), read(path)
    assert (found.rows, found.warnings, found.reading.format) == (ROWS, "", kind)
    assert read(path, columns="payee,1").rows[0] == ("b", "1")
    assert read(path, where="amount < 10 AND booked < '2024-01-03'").rows == [("b", "é")]
    with emgraph.load(path) as graph:
        assert graph.count_rings(3, window="2d", amount_ratio=(0.9, 1)) == 1
        assert graph.count_rings(3, window="1d") == 0
    assert contents(path.parent) == before


def test_many_rows_keep_their_order(database):
    generator = random.Random(1)
    rows = [(generator.randrange(10**15), generator.randrange(99)) for _ in range(300)]
    script = f"""CREATE TABLE s (a BIGINT, b BIGINT); INSERT INTO s VALUES {str(rows)[1:-1]};
        CREATE TABLE e AS SELECT x.a AS src, y.b AS dst, 'unread' AS memo FROM s x, s y
        ORDER BY x.rowid, y.rowid; CREATE INDEX i ON e (dst, src); DROP TABLE s"""
    assert read(database(script)).rows == [(str(a), str(b)) for a, _ in rows for _, b in rows]


def test_one_of_several_tables(database):
    path = database(PAID + 'CREATE TABLE "x""y" AS SELECT 1 AS u, 2 AS v; CREATE TABLE one (n INT)')
    with pytest.raises(InputError, match='"paid".*\n.*--member'):
        read(path)
    assert (found := read(path, member='x"y')).rows == [("1", "2")] and not found.warnings
    assert read(path, member="PAID").rows == ROWS
    with pytest.raises(InputError, match='no table "pay"'):
        read(path, member="pay")


def test_missing_ends_and_empty_tables(database):
    path = database("CREATE TABLE e (src INT, dst INT DEFAULT 7)")
    assert read(path).rows == []
    database("INSERT INTO e VALUES (1, 2), (3, NULL)")
    with pytest.raises(InputError, match="row 2"):
        read(path)
    assert read(path, skip_missing=True).rows == [("1", "2")]


def test_views_and_generated_columns_are_never_run(database):
    path = database(
        """CREATE TABLE e (n BIGINT, bad BIGINT AS (abs(n - 1)), src INT, dst INT DEFAULT 2);
        CREATE VIEW v AS SELECT src, dst FROM e; INSERT INTO e (n, src) VALUES (5, 1)"""
    )
    assert (found := read(path)).rows == [("1", "2")] and 'not read: "bad"' in found.warnings
    with pytest.raises(InputError, match='no column "bad"'):
        read(path, columns="src,bad")
    with pytest.raises(InputError, match='"v" is a view'):
        read(path, member="v")


def test_macros_schemas_and_wide_integers_of_duckdb(tmp_path):
    script = f"""CREATE SCHEMA s; CREATE TABLE s.e (src UHUGEINT, dst HUGEINT, rowid TEXT);
        INSERT INTO s.e VALUES ('{2**128 - 1}', '{2**127 - 1}', 'x');
        CREATE MACRO stats(x) AS error('ran'); CREATE MACRO duckdb_tables() AS TABLE SELECT 1"""
    run("duckdb", path := tmp_path / "g.db", script).close()
    assert read(path, member="s.e").rows == [(str(2**128 - 1), str(2**127 - 1))]


def test_sqlite_values_of_any_type(tmp_path):
    key = uuid.UUID(int=2**100 + 1)
    script = f"""CREATE TABLE e (src, dst, w); CREATE VIRTUAL TABLE words USING fts5(a, b);
        INSERT INTO e VALUES (1, 'a', 0.1 + 0.2), (x'{key.hex}', x'00ff', 1), ('z', 2, 0.3)"""
    run("sqlite", path := tmp_path / "g.db", script).close()
    assert read(path, where="w > 0.3").rows == [("1", "a"), (str(key), "0x00ff")]


@pytest.mark.parametrize("with_index", [False, True])
def test_rows_that_are_still_in_the_log(kind, tmp_path, with_index):
    (live := tmp_path / "live").mkdir()
    script = "PRAGMA journal_mode = WAL;" * (kind == "sqlite") + PAID
    with closing(run(kind, live / "g", script)):
        left_out = shutil.ignore_patterns("" if with_index else "*-shm")
        copy = shutil.copytree(live, tmp_path / "copy", ignore=left_out)
    for folder in copy, live:
        before = contents(folder)
        assert (len(before) > 1) == (folder == copy)
        assert read(folder / "g").rows == ROWS and contents(folder) == before


def test_what_cannot_be_read(database, saved):
    data = database(PAID).read_bytes()
    with pytest.raises(InputError, match="database, but it cannot be read"):
        read(saved(data[: len(data) // 3]))
    with pytest.raises(InputError, match="plain file"):
        read(saved(gzip.compress(data)))
    with pytest.raises(InputError, match="holds no table"):
        read(database("DROP TABLE paid"))


@pytest.mark.slow
def test_long_values_late_in_a_table(tmp_path):
    script = """CREATE TABLE e AS SELECT i AS src, repeat(md5(i::TEXT), 1 + i // 9000 * 150) AS dst
        FROM range(11000) t(i)"""
    run("duckdb", path := tmp_path / "g.db", script).close()
    assert [int(source) for source, _ in read(path).rows] == list(range(11000))
