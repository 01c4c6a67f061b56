"""This checkout beside another, in alternating runs, on the clique benchmarks.

The baseline is a checkout with its kernels built in place: ``git worktree add DIR COMMIT``, and
then ``DIR/scripts/setup``.
"""

import compileall
from pathlib import Path

import harness
from bench_speed import WORKS, graph_file
from comparing import require_equal, succeeded


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("baseline", type=Path, help="the other checkout")
    arguments = parser.parse_args()
    print(harness.describe_machine(), end="\n\n")
    for root in (arguments.baseline, harness.ROOT):  # as an install does
        compileall.compile_dir(root / "emgraph", quiet=1)
    output, cases = arguments.data / "output.txt", {}
    for work in WORKS:
        if path := graph_file(work.graph, arguments.data, arguments.graphs):
            options = ["--count"] if work.job == "count" else ["-o", output]
            command = "cores" if work.job == "cores" else "cliques"
            cases[f"{work.job}: {work.graph}"] = [command, path, *options]
    spilling = harness.generated(arguments.data, "power-law", edges=10_000_000, scramble=True)
    cases["count: power law, 10 M edges, 256MB"] = [
        "cliques",
        spilling,
        "--count",
        "--memory=256MB",
    ]
    harness.require_disk(arguments.data, 2e9)
    print(harness.markdown_table(["work", "baseline", "this checkout", "ratio"], []))
    for name, line in cases.items():
        commands = {
            str(root): ["env", "-C", root.absolute(), *harness.emgraph(*line)]
            for root in (arguments.baseline, harness.ROOT)
        }
        runs = harness.compare(commands, repeats=arguments.repeats, timeout=arguments.timeout)
        before, now = map(succeeded, runs.values())
        require_equal(name, before.stdout, now.stdout)
        print(
            f"| {name} | {before.time} | {now.time} | {now.seconds / before.seconds:.2f}× |",
            flush=True,
        )
    output.unlink(missing_ok=True)


if __name__ == "__main__":
    main()
