"""emgraph beside igraph and NetworKit: whole processes on the same files, with the same answers.

Runs alternate, and the table gives medians. To keep this to half an hour, a peer is not run
again if it takes over a minute or 1.5 times as long as the other, and past 30 seconds it is stopped
once it has clearly lost.
"""

import json
import sys
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import harness
from comparing import counting_peers, median, peer, plain_copy, require_equal, run_peer, succeeded
from harness import Command, Measurement, emgraph, measure


class Work(NamedTuple):
    job: str
    graph: str
    likely_faster: str = "igraph"


# In a listing and in cores, every tool does the same work. Only those rows are drawn.
WORKS = [
    Work("list", "keller4"),
    Work("list", "power law, 3 M edges", "NetworKit"),
    Work("cores", "power law, 30 M edges", "NetworKit"),
    Work("count", "soc-Slashdot0902"),
    Work("count", "biogrid-yeast"),
    Work("count", "power law, 3 M edges", "NetworKit"),
    Work("count", "power law, 30 M edges", "NetworKit"),
    Work("count", "keller4"),
    Work("count", "p_hat300-2"),
    Work("count", "Moon–Moser 51"),
    Work("count", "G(300, 0.6)"),
]
PUBLIC = {
    "p_hat300-2": "p_hat300-2.clq",
    "keller4": "keller4.clq",
    "soc-Slashdot0902": "soc-Slashdot0902.txt.gz",
    "biogrid-yeast": "biogrid-yeast",
}
GENERATED = {
    "Moon–Moser 51": ("moon-moser", {"vertices": 51}),
    "G(300, 0.6)": ("gnp", {"vertices": 300, "probability": 0.6}),
    "power law, 3 M edges": ("power-law", {"edges": 3_000_000}),
    "power law, 30 M edges": ("power-law", {"edges": 30_000_000}),
}
PEERS = ("igraph", "NetworKit")


def graph_file(name: str, data: Path, graphs: Path) -> Path | None:
    if name in GENERATED:
        return harness.generated(data, GENERATED[name][0], **GENERATED[name][1])
    source = harness.public_graph(PUBLIC[name], graphs)
    return source and plain_copy(source, data)


def lines_and_words(path: Path) -> list[int]:
    """The cliques in a listing, and their members."""
    return list(map(int, measure(["wc", "-lw", path]).stdout.split()[:2]))


def core_summary(path: Path) -> list[int]:
    with path.open() as table:
        cores = [int(line.split()[1]) for line in table]
    return [max(cores), sum(cores)]


def plan(
    work: Work, path: Path, output: Path
) -> tuple[Command, Callable[[Measurement], object], dict[str, Command]]:
    """Our command, how to read its answer, and the peers' commands."""
    if work.job == "cores":
        peers = {name: peer(name.lower(), "cores", path) for name in PEERS}
        return emgraph("cores", path, "-o", output), lambda _: core_summary(output), peers
    sizes = succeeded(measure(emgraph("cliques", path, "--histogram"))).stdout.splitlines()
    histogram = {int(size): int(count) for size, count in map(str.split, sizes)}
    if work.job == "count":
        ours = emgraph("cliques", path, "--count")
        return ours, lambda run: int(run.stdout), counting_peers(path, histogram)
    harness.require_disk(output.parent, 12 * sum(k * count for k, count in histogram.items()))
    peers = {name: peer(name.lower(), "list", path, output) for name in PEERS}
    return emgraph("cliques", path, "-o", output), lambda _: lines_and_words(output), peers


def race(
    work: Work, path: Path, output: Path, repeats: int, timeout: float
) -> dict[str, Measurement]:
    ours, answer_of, peers = plan(work, path, output)
    runs: dict[str, list[Measurement]] = {name: [] for name in ("emgraph", *PEERS)}
    contenders, best = sorted(PEERS, key=lambda name: name != work.likely_faster), timeout
    for _ in range(repeats):
        output.unlink(missing_ok=True)
        runs["emgraph"].append(succeeded(measure(ours, timeout=timeout)))
        answer = answer_of(runs["emgraph"][-1])
        for name in contenders:
            output.unlink(missing_ok=True)
            run, theirs = run_peer(peers[name], min(timeout, max(30, 1.1 * best)))
            runs[name].append(run)
            if run.status == "ok":
                best = min(best, run.seconds)
                theirs = lines_and_words(output) if work.job == "list" else theirs
                require_equal(f"{work.job} {work.graph}, {name}", answer, theirs)
        last = {name: runs[name][-1] for name in contenders}
        contenders = [
            n for n, run in last.items() if run.status == "ok" and run.seconds < min(60, 1.5 * best)
        ]
    output.unlink(missing_ok=True)
    return {name: median(own) for name, own in runs.items()}


def cell(run: Measurement) -> str:
    return f"{run.time}, {run.memory}" if run.status == "ok" else run.time


def scaling(graphs: Path, repeats: int) -> None:
    """Start-up against NumPy's, and two threads against one."""
    commands = {"help": emgraph("--help"), "numpy": [sys.executable, "-c", "import numpy"]}
    ours, numpy = harness.compare(commands, repeats=21).values()
    print(f"\n--help: {ours.seconds:.3f} s, {ours.seconds / numpy.seconds:.2f} times", end=" ")
    print(f"the {numpy.seconds:.3f} s of importing NumPy")
    if path := harness.public_graph("facebook_combined.txt.gz", graphs):
        commands = {str(n): emgraph("cliques", path, "--count", "--threads", n) for n in (1, 2)}
        one, two = map(succeeded, harness.compare(commands, repeats=repeats).values())
        require_equal("facebook_combined", [int(one.stdout), int(two.stdout)], [869_325_383] * 2)
        print(f"facebook_combined: {one.time} on one thread, {two.time} on two:", end=" ")
        print(f"{one.seconds / two.seconds:.2f}×")


def peers_ground(data: Path) -> None:
    """A tiny graph, and a graph that igraph already holds, both timed inside this process."""
    import igraph

    import emgraph as library

    def cliques(source: igraph.Graph) -> int:
        with library.load(source) as graph:
            return graph.count_cliques()

    def degeneracy(source: igraph.Graph) -> int:
        with library.load(source) as graph:
            return graph.cores().degeneracy

    path = harness.generated(data, "power-law", edges=3_000_000)
    tiny, large = igraph.Graph.Famous("Zachary"), igraph.Graph.Read_Edgelist(str(path), False)
    large.simplify()
    cases = {
        "cliques of the karate club": (lambda: cliques(tiny), lambda: len(tiny.maximal_cliques())),
        "cores of 3 M edges": (lambda: degeneracy(large), lambda: max(large.coreness())),
    }
    for name, (ours, theirs) in cases.items():
        require_equal(name, ours(), theirs())
        times = [1000 * min(timeit.repeat(call, number=1, repeat=3)) for call in (ours, theirs)]
        print(f"{name}, held by igraph: emgraph {times[0]:.2f} ms, igraph {times[1]:.2f} ms")


def draw(results: list[dict], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 0.42 * len(results) + 1.3), layout="constrained")
    axes = figure.subplots()
    colours = {"emgraph": "#0072b2", "igraph": "#d55e00", "NetworKit": "#009e73"}
    for (name, colour), marker in zip(colours.items(), "osD", strict=True):
        axes.plot([], [], marker, color=colour, label=name)
        for row, result in enumerate(results):
            status, seconds = result["runs"][name]
            if status in ("ok", "timeout"):
                axes.plot(seconds, row, marker if status == "ok" else ">", color=colour)
    axes.plot([], [], ">", color="grey", label="stopped unfinished")
    for row, result in enumerate(results):
        place = (result["runs"]["emgraph"][1], row)
        style = {"ha": "right", "va": "center", "color": colours["emgraph"], "weight": "bold"}
        axes.annotate(result["ratio"], place, (-8, 0), textcoords="offset points", **style)
    axes.set_yticks(range(len(results)), [result["work"] for result in results])
    axes.set(xscale="log", xlabel="seconds for the whole process (log scale)")
    axes.set_xlim(left=axes.get_xlim()[0] / 1.8)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_ylim(len(results) - 0.5, -0.5)
    axes.grid(color="#e5e5e5")
    axes.set_title("Time, and emgraph's speed over the faster peer")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--only", default="", help="run the rows whose name contains this")
    parser.add_argument("--chart", type=Path, help="draw the rows measured so far into this PNG")
    arguments = parser.parse_args()
    print(harness.describe_machine(), end="\n\n")
    print(harness.markdown_table(["work", "emgraph", *PEERS, "ratio"], []), flush=True)
    kept = arguments.data / "speed.json"
    results = json.loads(kept.read_text()) if kept.exists() else {}
    names = [f"{work.job}: {work.graph}" for work in WORKS]
    for work, name in zip(WORKS, names, strict=True):
        path = arguments.only in name and graph_file(work.graph, arguments.data, arguments.graphs)
        if path:
            runs = race(
                work, path, arguments.data / "output.txt", arguments.repeats, arguments.timeout
            )
            ratio = harness.speed_up(*runs.values())
            print(f"| {name} | {' | '.join(map(cell, runs.values()))} | {ratio} |")
            sys.stdout.flush()
            times = {tool: [run.status, run.seconds] for tool, run in runs.items()}
            results[name] = {"work": name, "ratio": ratio, "runs": times}
            kept.write_text(json.dumps(results))
    if arguments.only in "threads and start-up":
        scaling(arguments.graphs, arguments.repeats)
    if arguments.only in "where a peer wins":
        peers_ground(arguments.data)
    if arguments.chart:
        alike = [name for name in names if name in results and not name.startswith("count")]
        draw([results[name] for name in alike], arguments.chart)


if __name__ == "__main__":
    main()
