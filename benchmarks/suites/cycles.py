"""Cycles and rings beside DuckDB, igraph, NetworKit and Ladybug."""

import gzip
import os
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench, Table, checked, peer, require_equal, succeeded
from benchmarks.measuring import emgraph, speed_up

PEERS = ("DuckDB", "igraph", "NetworKit", "Ladybug")
PEER_SECONDS = 8
WEEK = 7 * 86_400


def _cycles(bench: Bench, path: Path, job: str, length: int, kind: str) -> list[object]:
    """NetworKit can only count undirected triangles and 4-cycles."""
    has_networkit = job == "count" and kind == "undirected" and length <= 4
    tools = [tool for tool in PEERS if tool != "NetworKit" or has_networkit]
    query = ["cycles", path, "--length", length, *["--directed"] * (kind == "directed")]
    form = ["--count"] if job == "count" else ["--all", "-o", os.devnull]
    # A peer that is stopped leaves its temporary files behind.
    tidy = ["env", f"TMPDIR={bench.scratch}"]
    theirs = ([*tidy, *peer("cycles", tool, job, length, kind, path)] for tool in tools)
    ours, *others = bench.compare(emgraph(*query, *form), *theirs, timeout=PEER_SECONDS)
    runs = dict(zip(tools, others, strict=True))
    count = bench.reported(*query, *form, repeats=1)[1]["cycles"]["count"]
    checked(f"{length}-cycles of {path.name}", count, runs)
    times = (runs[tool].time if tool in runs else "–" for tool in PEERS)
    return [count, succeeded(ours).time, *times, speed_up(ours, *others)]


def _rings(bench: Bench, source: Path) -> list[object]:
    """A peer that is stopped is still checked on the lengths that it finished."""
    path = bench.made(source.stem, lambda to: to.write_bytes(gzip.decompress(source.read_bytes())))
    ours, duckdb, ladybug = bench.compare(
        emgraph("rings", path, "--length", "2-6", "--window", "7d", "--histogram"),
        *(peer("rings", tool, path, WEEK, 6) for tool in ("duckdb", "ladybug")),
        timeout=2 * PEER_SECONDS,
    )
    counts = succeeded(ours).stdout.splitlines()
    for theirs in (duckdb, ladybug):
        lines = theirs.stdout.splitlines()
        require_equal("rings", counts if theirs.ok else counts[: len(lines)], lines)
    total = sum(int(line.split()[1]) for line in counts)
    return [total, ours.time, duckdb.time, "–", "–", ladybug.time, speed_up(ours, duckdb, ladybug)]


def run(bench: Bench) -> Iterator[Table]:
    votes, slashdot = bench.plain("wiki-Vote.txt"), bench.plain("soc-Slashdot0902.txt.gz")
    jobs = {
        "count directed triangles, wiki-Vote": (votes, "count", 3, "directed"),
        "list directed 4-cycles, wiki-Vote": (votes, "list", 4, "directed"),
        "count 4-cycles, Slashdot": (slashdot, "count", 4, "undirected"),
        "count 5-cycles, Slashdot": (slashdot, "count", 5, "undirected"),
    }
    rows = [[name, *_cycles(bench, *job)] for name, job in jobs.items() if job[0]]
    if source := bench.public("timed/sx-mathoverflow.txt.gz"):
        rows.append(["count rings of 2–6 in 7 days, MathOverflow", *_rings(bench, source)])
    yield Table("cycles", ["job", "found", "emgraph", *PEERS, "speed-up"], rows)
