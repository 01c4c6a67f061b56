"""Count rings with a peer, in a process of its own: TOOL FILE WINDOW LONGEST.

FILE has a source, a target and a time on each line, all integers, between single spaces. Each
length and its count are printed at once, so a run that is cut off shows how far it came.
"""

import sys
from collections.abc import Iterator
from itertools import combinations


def duckdb_counts(path: str, window: int, longest: int) -> Iterator[int]:
    """Self-joins, bucketed by time, so that a hash join only meets rows within two windows.

    A ring belongs to the bucket of its first row, and each row is offered to its own bucket and to
    the one before.
    """
    import duckdb

    connection = duckdb.connect(config={"temp_directory": "", "preserve_insertion_order": False})
    connection.execute(
        "CREATE TABLE firsts AS SELECT *, (t // $window)::INT AS bucket FROM read_csv($path, "
        "delim = ' ', header = false, columns = {s: 'INT', d: 'INT', t: 'BIGINT'}) WHERE s <> d",
        {"window": window, "path": path},
    )
    connection.execute(
        "CREATE TABLE later AS FROM firsts UNION ALL SELECT s, d, t, bucket - 1 FROM firsts"
    )
    # Only in the order of the hops do the times prune each join.
    connection.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")
    for length in range(2, longest + 1):
        query = "SELECT count(*) FROM firsts r0"
        for hop in range(1, length):
            row, before = f"r{hop}", f"r{hop - 1}"
            tests = [f"{row}.bucket = r0.bucket", f"{row}.s = {before}.d"]
            if hop == length - 1:
                tests.append(f"{row}.d = r0.s")
            tests += [f"{row}.t > {before}.t", f"{row}.t <= r0.t + {window}"]
            if hop < length - 1:
                tests += [f"{row}.d <> r{earlier}.s" for earlier in range(hop)]
            query += f" JOIN later {row} ON {' AND '.join(tests)}"
        yield connection.execute(query).fetchall()[0][0]


def ladybug_counts(path: str, window: int, longest: int) -> Iterator[int]:
    """One Cypher pattern for each length, on a database in memory."""
    import duckdb
    import ladybug

    rows = duckdb.read_csv(path, sep=" ", header=False, names=["s", "d", "t"]).filter("s <> d")
    payments = rows.to_arrow_table()  # noqa: F841 (Cypher names it)
    accounts = rows.select("unnest([s, d]) AS id").distinct().to_arrow_table()  # noqa: F841
    connection = ladybug.Connection(ladybug.Database(buffer_pool_size=8 << 30, max_db_size=1 << 32))
    connection.execute("CREATE NODE TABLE Account(id INT64 PRIMARY KEY)")
    connection.execute("CREATE REL TABLE Pays(FROM Account TO Account, t INT64)")
    connection.execute("COPY Account FROM accounts")
    connection.execute("COPY Pays FROM payments")
    for length in range(2, longest + 1):
        pattern = "".join(f"(v{hop}:Account)-[r{hop}:Pays]->" for hop in range(length))
        tests = [
            f"r{hop - 1}.t < r{hop}.t AND r{hop}.t <= r0.t + {window}" for hop in range(1, length)
        ]
        tests += [f"v{one}.id <> v{other}.id" for one, other in combinations(range(length), 2)]
        query = f"MATCH {pattern}(v0) WHERE {' AND '.join(tests)} RETURN count(*)"
        yield connection.execute(query).get_next()[0]


if __name__ == "__main__":
    tool, path, window, longest = sys.argv[1:]
    counts = {"duckdb": duckdb_counts, "ladybug": ladybug_counts}[tool]
    for length, count in enumerate(counts(path, int(window), int(longest)), 2):
        print(length, count, sep="\t", flush=True)
