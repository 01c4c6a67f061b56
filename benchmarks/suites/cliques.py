"""Cliques and core numbers beside igraph and NetworKit."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import chart
from benchmarks.bench import Bench, Table, checked, peer, require_equal, succeeded
from benchmarks.measuring import Measurement, emgraph, measure, speed_up

PEERS = ("igraph", "NetworKit")
PEER_SECONDS = 30


def _listing(bench: Bench, path: Path) -> list[Measurement]:
    bench.require_disk(3e9)
    outputs = [bench.scratch / f"{tool}.txt" for tool in ("emgraph", *PEERS)]
    theirs = (
        peer("cliques", tool.lower(), "list", path, output)
        for tool, output in zip(PEERS, outputs[1:], strict=True)
    )
    runs = bench.compare(emgraph("cliques", path, "-o", outputs[0]), *theirs, timeout=PEER_SECONDS)
    sizes = [measure(["wc", "-lw", output]).stdout.split()[:2] for output in outputs]
    for run, size in zip(runs[1:], sizes[1:], strict=True):
        if run.ok:
            require_equal(f"the lines and words of {path.name}'s cliques", sizes[0], size)
    return runs


def _cores(bench: Bench, path: Path) -> list[Measurement]:
    output = bench.scratch / "cores.txt"
    theirs = (peer("cliques", tool.lower(), "cores", path) for tool in PEERS)
    runs = bench.compare(emgraph("cores", path, "-o", output), *theirs, timeout=PEER_SECONDS)
    cores = list(map(int, output.read_text().split()[1::2]))
    checked(path.name, [max(cores), sum(cores)], dict(zip(PEERS, runs[1:], strict=True)))
    return runs


def _count(bench: Bench, path: Path) -> list[Measurement]:
    """Keeping the cliques is each peer's fastest way to count them."""
    runs = bench.compare(
        emgraph("cliques", path, "--count"),
        peer("cliques", "igraph", "count-tuples", path),
        peer("cliques", "networkit", "count", path),
        timeout=PEER_SECONDS,
    )
    checked(path.name, int(succeeded(runs[0]).stdout), {"igraph": runs[1]})
    return runs


def _row(job: str, runs: list[Measurement]) -> list[object]:
    return [job, succeeded(runs[0]).cost, *(run.cost for run in runs[1:]), speed_up(*runs)]


def run(bench: Bench) -> Iterator[Table]:
    small, large = (bench.generated("power-law", edges=bench.scaled(m)) for m in (3e6, 10e6))
    header, keller = ["job", "emgraph", *PEERS, "speed-up"], bench.plain("keller4.clq")
    alike = {"list the cliques of keller4": _listing(bench, keller)} if keller else {}
    alike["list the cliques of 3 M edges"] = _listing(bench, small)
    alike["core numbers of 10 M edges"] = _cores(bench, large)
    rows = [_row(job, runs) for job, runs in alike.items()]
    yield Table("cliques-alike", header, rows, partial(chart.draw, alike))

    graphs = {
        "Slashdot": bench.plain("soc-Slashdot0902.txt.gz"),
        "yeast": bench.plain("biogrid-yeast"),
        "planted groups, 3.3 M edges": bench.generated("groups", groups=bench.scaled(60_000)),
    }
    rows = [_row(name, _count(bench, path)) for name, path in graphs.items() if path]
    if path := bench.plain("wiki-Vote.txt"):
        ours, igraph = bench.compare(
            emgraph("k-cliques", path, "--size", 5, "--count"),
            peer("cliques", "igraph", "5-cliques", path),
        )
        checked("5-cliques", int(ours.stdout), {"igraph": igraph})
        rows.append(["5-cliques of wiki-Vote", ours.cost, igraph.cost, "–", speed_up(ours, igraph)])
    yield Table("cliques-counted", ["count", *header[1:]], rows)
