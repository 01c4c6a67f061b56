"""Graphs with cliques of hundreds or thousands of vertices, and the cost of --largest."""

import json
import tempfile
from argparse import Namespace
from pathlib import Path

import harness
from comparing import peer, require_equal, run_peer, succeeded
from harness import Measurement, emgraph, generated, markdown_table

LONE = {"groups": 0, "vertices": 2000, "large": 1, "low": 2000, "high": 2000}
GROUPS = {
    "groups": {"groups": 60_000},
    "overlapping groups": {"groups": 60_000, "overlap": 0.3, "missing": 4},
}
NEAR_CLIQUE = {"groups": 0, "vertices": 1500, "large": 1, "low": 1500, "high": 1500, "missing": 4}
SMALL_MODEL = "M=65536,B=1024"
PUBLIC = ["soc-Slashdot0902.txt.gz", "keller4.clq"]


def compare(arguments: Namespace, *commands: harness.Command) -> list[Measurement]:
    named = {str(number): command for number, command in enumerate(commands)}
    runs = harness.compare(named, repeats=arguments.repeats, timeout=arguments.timeout)
    return list(map(succeeded, runs.values()))


def cost(run: Measurement) -> str:
    return f"{run.time}, {run.memory}"


def ratio(run: Measurement, other: Measurement) -> str:
    return f"{run.seconds / other.seconds:.2f}×"


def lone_clique(arguments: Namespace) -> str:
    path = generated(arguments.data, "groups", **LONE)
    count, *others = compare(
        arguments,
        emgraph("cliques", path, "--histogram"),
        emgraph("info", path),
        emgraph("order", path),
    )
    require_equal("the lone clique", count.stdout, "2000\t1\n")
    row = ["K2000", cost(count), *(cell for r in others for cell in (cost(r), ratio(count, r)))]
    return markdown_table(["graph", "count", "`info`", "÷ `info`", "`order`", "÷ `order`"], [row])


def groups(arguments: Namespace) -> str:
    rows = []
    for name, shape in GROUPS.items():
        path = generated(arguments.data, "groups", **shape)
        count = emgraph("cliques", path, "--count")
        free, bounded = compare(arguments, count, [*count, "--memory=256MB"])
        theirs, answer = run_peer(peer("networkit", "count", path), arguments.timeout)
        require_equal(name, free.stdout, bounded.stdout)
        if answer is not None:
            require_equal(name, int(free.stdout), answer)
        beside = [cost(theirs), harness.speed_up(free, theirs), cost(bounded), ratio(bounded, free)]
        rows.append([name, int(free.stdout), cost(free), *beside])
    header = ["graph", "cliques", "emgraph", "NetworKit", "ratio", "under 256MB", "÷ no limit"]
    return markdown_table(header, rows)


def hubs(arguments: Namespace) -> str:
    path = generated(arguments.data, "groups", **NEAR_CLIQUE)
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        count = emgraph("cliques", path, "--count")
        line = [*count, f"--model={SMALL_MODEL}", "--report", report]
        free, on_disk = compare(arguments, count, line)
        split = json.loads(report.read_text())["cliques"]["hubs"]
    require_equal("the near-clique", free.stdout, on_disk.stdout)
    header = ["graph", "cliques", "in memory", f"`--model {SMALL_MODEL}`", "hubs", "ratio"]
    row = [int(free.stdout), free.time, on_disk.time, split, ratio(on_disk, free)]
    return markdown_table(header, [["K1500 less 4 edges", *row]])


def largest(arguments: Namespace) -> str:
    graphs = {name: generated(arguments.data, "groups", **shape) for name, shape in GROUPS.items()}
    graphs["power law, 3 M edges"] = generated(arguments.data, "power-law", edges=3_000_000)
    graphs["Moon–Moser 51"] = generated(arguments.data, "moon-moser", vertices=51)
    graphs["johnson17-2-4"] = generated(arguments.data, "johnson", bits=17, weight=2, distance=4)
    for name in PUBLIC:
        if path := harness.public_graph(name, arguments.graphs):
            graphs[name.split(".")[0]] = path
    rows = []
    for name, path in graphs.items():
        line = emgraph("cliques", path, "--histogram")
        every, best = compare(arguments, line, [*line, "--largest"])
        require_equal(name, every.stdout.splitlines()[-1:], best.stdout.splitlines())
        rows.append(
            [name, *map(int, best.stdout.split()), every.time, best.time, ratio(best, every)]
        )
    return markdown_table(
        ["graph", "size", "largest cliques", "count", "`--largest`", "ratio"], rows
    )


def main() -> None:
    parts = {part.__name__: part for part in (lone_clique, groups, hubs, largest)}
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    print(harness.describe_machine())
    for name in arguments.only:
        print(f"\n{parts[name](arguments)}", flush=True)


if __name__ == "__main__":
    main()
