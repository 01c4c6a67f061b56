"""Cycles by a peer, as a process of its own: TOOL JOB LENGTH KIND FILE.

JOB is count or list, KIND is directed or undirected, and FILE is a plain edge list. A listing is
written to the null device. The last line printed is the number of cycles, or null where
the tool does not tell it.
"""

import gc
import os
import sys
import tempfile
from itertools import combinations
from typing import Any

from benchmarks.peers.cliques import finish, networkit_graph

MEMORY = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def run_igraph(listing: bool, c: int, directed: bool, path: str) -> None:
    import igraph

    graph = igraph.Graph.Read_Edgelist(path, directed=directed).simplify()
    if c == 3 and not directed and not listing:
        wedges = sum(degree * (degree - 1) // 2 for degree in graph.degree())
        finish(round(graph.transitivity_undirected() * wedges / 3))
    if c == 3 and not directed:
        cycles = graph.list_triangles()
    else:
        cycles = graph.simple_cycles(min=c, max=c)
    if listing:
        line = "\t".join(["%d"] * c) + "\n"
        with open(os.devnull, "w") as file:
            file.writelines(map(line.__mod__, cycles))
    finish(len(cycles))


def run_networkit(listing: bool, c: int, directed: bool, path: str) -> None:
    """It counts undirected triangles and 4-cycles, as a score for each edge, and nothing else."""
    import networkit

    graph = networkit_graph(path, scrambled=False)
    graph.indexEdges()
    scores = networkit.sparsification
    score = {3: scores.TriangleEdgeScore, 4: scores.ChibaNishizekiQuadrangleEdgeScore}[c](graph)
    score.run()
    finish(int(sum(score.scores())) // c)


def ranked_arcs(path: str, directed: bool, labelled: bool) -> Any:
    """A DuckDB connection with the tables vertices(label, id) and arcs(u, v), in which ids rise
    with the degree. A ``labelled`` id has the label as its low half, which spares a listing a join.
    """
    import duckdb

    rows = "u, v" if directed else "least(u, v) AS u, greatest(u, v) AS v"
    rank = "count(*) << 32 | label" if labelled else "(row_number() OVER (ORDER BY count(*)))::INT"
    spill = {"temp_directory": tempfile.mkdtemp(), "max_temp_directory_size": "20GB"}
    database = duckdb.connect(config={"preserve_insertion_order": False, **spill})
    database.execute(f"SET memory_limit = '{MEMORY // 2}B'")
    database.execute(
        f"""CREATE TABLE links AS SELECT DISTINCT {rows} FROM read_csv(?, delim = ' ',
            header = false, columns = {{u: 'INT', v: 'INT'}}, auto_detect = false) WHERE u <> v""",
        [path],
    )
    database.execute(
        f"""CREATE TABLE vertices AS SELECT label, {rank} AS id
            FROM (SELECT u AS label FROM links UNION ALL SELECT v FROM links) GROUP BY label"""
    )
    ends = "a.id AS u, b.id AS v" if directed else "least(a.id, b.id) u, greatest(a.id, b.id) v"
    database.execute(
        f"""CREATE TABLE up AS SELECT {ends}
            FROM links JOIN vertices a ON u = a.label JOIN vertices b ON v = b.label"""
    )
    mirrored = "" if directed else "UNION ALL SELECT v, u FROM up"
    database.execute(f"CREATE VIEW arcs AS SELECT u, v FROM up {mirrored}")
    return database


def _paths(length: int, out: bool) -> str:
    """SQL for the simple paths out of v0, or into it, that stay below it."""
    near, far = ("u", "v") if out else ("v", "u")
    query = f"SELECT {near} AS v0, {far} AS v1 FROM arcs WHERE {far} < {near}"
    for i in range(1, length):
        new = "".join(f" AND {far} <> v{j}" for j in range(1, i))
        query = (
            f"SELECT p.*, {far} AS v{i + 1} FROM ({query}) p JOIN arcs ON {near} = v{i} "
            f"WHERE {far} < v0{new}"
        )
    return query


def _cycles_as_joins(c: int, directed: bool) -> tuple[list[str], str]:
    """The vertices and the FROM clause: two halves that meet, from the highest vertex."""
    if c == 3 and not directed:
        joins = "up a JOIN up b ON a.v = b.u JOIN up c ON c.u = a.u AND c.v = b.v"
        return ["a.u", "a.v", "b.v"], joins
    long, short = c - c // 2, c // 2
    out, back = [f"f.v{i}" for i in range(long + 1)], [f"b.v{i}" for i in range(short - 1, 0, -1)]
    conditions = ["f.v0 = b.v0", f"f.v{long} = b.v{short}"] + ["f.v1 < b.v1"] * (not directed)
    conditions += [f"{x} <> {y}" for x in out[1:-1] for y in back]
    joins = f"({_paths(long, True)}) f JOIN ({_paths(short, False)}) b"
    return out + back, f"{joins} ON {' AND '.join(conditions)}"


def _count_of_squares(directed: bool) -> str:
    """Wedges are grouped by their ends, so that no 4-cycle is visited."""
    out, back = (
        f"(SELECT v0, v2, count(*) AS n FROM ({_paths(2, side)}) GROUP BY ALL)"
        for side in (True, False)
    )
    if not directed:
        return f"SELECT sum(n * (n - 1) // 2) FROM {out}"
    return f"""
        WITH mutual AS (SELECT u, v FROM arcs INTERSECT SELECT v, u FROM arcs)
        SELECT (SELECT sum(f.n * b.n) FROM {out} f JOIN {back} b USING (v0, v2))
            - (SELECT count(*) FROM mutual a JOIN mutual b ON a.v = b.u
               WHERE a.v < a.u AND b.v < a.u)"""


def run_duckdb(listing: bool, c: int, directed: bool, path: str) -> None:
    database = ranked_arcs(path, directed, labelled=listing)
    vertices, joins = _cycles_as_joins(c, directed)
    if listing:
        labels = ", ".join(f"({v} & 4294967295)::INT AS c{i}" for i, v in enumerate(vertices))
        query = (
            f"COPY (SELECT {labels} FROM {joins}) TO '{os.devnull}' "
            "(FORMAT csv, DELIMITER '\t', HEADER false, USE_TMP_FILE false)"
        )
    else:
        query = _count_of_squares(directed) if c == 4 else f"SELECT count(*) FROM {joins}"
    finish(int(database.execute(query).fetchone()[0] or 0))


def run_ladybug(listing: bool, c: int, directed: bool, path: str) -> None:
    """Ladybug loads tables of vertices and of distinct arcs, which DuckDB makes for it."""
    import ladybug

    prepared = ranked_arcs(path, directed, labelled=False)
    oriented = c == 3 and not directed
    graph = ladybug.Connection(
        ladybug.Database(":memory:", buffer_pool_size=MEMORY // 2, max_db_size=1 << 32)
    )
    graph.execute("CREATE NODE TABLE V(label INT32, id INT32, PRIMARY KEY (id))")
    graph.execute("CREATE REL TABLE E(FROM V TO V)")
    with tempfile.TemporaryDirectory() as folder:
        for table, source in (("V", "vertices"), ("E", "up" if oriented else "arcs")):
            prepared.execute(f"COPY (FROM {source}) TO '{folder}/{table}.parquet'")
            graph.execute(f"COPY {table} FROM '{folder}/{table}.parquet'")
        names = [f"v{i}" for i in range(c)]
        if oriented:
            match = "MATCH (v0:V)-[:E]->(v1:V)-[:E]->(v2:V), (v0)-[:E]->(v2)"
        else:
            conditions = [f"{v}.id < v0.id" for v in names[1:]]
            conditions += [
                f"v{i}.id <> v{j}.id" for i, j in combinations(range(1, c), 2) if j > i + 1
            ]
            conditions += [f"v1.id < {names[-1]}.id"] * (not directed)
            ring = "-[:E]->".join(f"({v}:V)" for v in [*names, "v0"])
            match = f"MATCH {ring} WHERE {' AND '.join(conditions)}"
        if listing:
            os.symlink(os.devnull, f"{folder}/cycles.csv")
            labels = ", ".join(f"{v}.label" for v in names)
            graph.execute(f"COPY ({match} RETURN {labels}) TO '{folder}/cycles.csv'")
    finish(None if listing else graph.execute(f"{match} RETURN count(*)").get_next()[0])


RUNS = {
    "NetworKit": run_networkit,
    "DuckDB": run_duckdb,
    "igraph": run_igraph,
    "Ladybug": run_ladybug,
}

if __name__ == "__main__":
    gc.disable()
    tool, job, length, kind, file = sys.argv[1:]
    try:
        RUNS[tool](job == "list", int(length), kind == "directed", file)
    except RuntimeError as error:
        if "Buffer manager" in str(error):
            raise MemoryError from error
        raise
