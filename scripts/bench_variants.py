"""The papers' graphs under each variant of the search, and the narrower clique questions.

Times in the first table are of the search alone, on one thread. The script fails if a count is not
the published one.
"""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import harness
import numpy as np
from comparing import require_equal, succeeded

import emgraph

PUBLISHED = {
    **{f"Moon–Moser {n}": ("moon-moser", [n], 3 ** (n // 3)) for n in range(30, 52, 3)},
    "hamming6-2": ("hamming", [6, 2], 1_281_402),
    "hamming6-4": ("hamming", [6, 4], 464),
    "johnson8-4-4": ("johnson", [8, 4, 4], 114_690),
    "johnson16-2-4": ("johnson", [16, 2, 4], 2_027_025),
}
VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "`--tail all`": {"tail": "all"},
    "`--order exact --tail degeneracy`": {"order": "exact", "tail": "degeneracy"},
    "`--order degree`": {"order": "degree"},
    "`--pivot threshold:4`": {"pivot": "threshold:4"},
    "`--pivot first`": {"pivot": "first"},
    "`--pivot none`": {"pivot": "none"},
}
# With no pivot every clique, maximal or not, is a node: 4^(n/3) of them in a Moon–Moser graph.
TOO_MANY_WITHOUT_A_PIVOT = {"hamming6-2", *(f"Moon–Moser {n}" for n in (45, 48, 51))}


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def generated(data: Path, kind: str, arguments: list[int]) -> Path:
    path = data / f"{kind}-{'-'.join(map(str, arguments))}.txt"
    succeeded(harness.measure(harness.emgraph("generate", kind, *arguments, "-o", path)))
    return path


def variants(data: Path) -> None:
    rows = []
    for name, (kind, arguments, published) in PUBLISHED.items():
        cells = []
        with emgraph.load(generated(data, kind, arguments), threads=1) as graph:
            for options in VARIANTS.values():
                if options.get("pivot") == "none" and name in TOO_MANY_WITHOUT_A_PIVOT:
                    cells.append("not run")
                    continue
                graph.order(options.get("order", "auto"))
                count, seconds = timed(lambda options=options: graph.count_cliques(**options))
                require_equal(f"{name}, {options}", count, published)
                cells.append(f"{graph.report()['cliques']['nodes']:,} / {seconds:.3f}")
        rows.append([name, published, *cells])
    print(harness.markdown_table(["nodes / seconds", "cliques", *VARIANTS], rows), flush=True)


def by_subgraphs(edges: np.ndarray, holds: np.ndarray) -> int:
    """Search each attribute's subgraph, and keep the cliques that no other attribute extends.

    The filter is vectorised: a clique counts under the first attribute that it shares, unless some
    common neighbour holds one of its shared attributes.
    """
    import pyarrow as pa

    n = len(holds)
    adjacent = np.zeros((n, n), bool)
    adjacent[edges[:, 0], edges[:, 1]] = adjacent[edges[:, 1], edges[:, 0]] = True
    neighbours, holders = (
        np.packbits(bits, axis=1).view(np.uint64) for bits in (adjacent, holds.T.copy())
    )
    masks = np.packbits(holds, axis=1, bitorder="little").view(np.uint32).ravel()
    total = 0
    for attribute in range(holds.shape[1]):
        inside = holds[:, attribute]
        loops = np.repeat(np.flatnonzero(inside), 2).reshape(-1, 2)
        with emgraph.load(np.concatenate([edges[inside[edges].all(axis=1)], loops])) as graph:
            for batch in pa.RecordBatchReader.from_stream(graph.cliques()):
                members, starts = batch[0].flatten().to_numpy(), batch[0].offsets.to_numpy()[:-1]
                starts = starts - starts[0]
                shared = np.bitwise_and.reduceat(masks[members], starts)
                keep = shared & ((1 << attribute) - 1) == 0
                several = np.flatnonzero(keep & (shared != 1 << attribute))
                if len(several):
                    common = np.bitwise_and.reduceat(neighbours[members], starts)[several]
                    for other in range(attribute + 1, holds.shape[1]):
                        extended = (common & holders[other]).any(axis=1)
                        keep[several[extended & (shared[several] >> other & 1 == 1)]] = False
                total += int(keep.sum())
    return total


def attributes() -> None:
    rng = np.random.default_rng(0)
    rows = []
    for n, density in ((192, 0.7), (512, 0.5), (2048, 0.2)):
        edges = np.argwhere(np.triu(rng.random((n, n)) < density, 1))
        holds = rng.random((n, 32)) < 0.3

        def in_one_search(edges: np.ndarray = edges, holds: np.ndarray = holds) -> int:
            with emgraph.load(edges) as graph:
                return graph.count_cliques(attributes=np.argwhere(holds))

        in_one_search()
        ours, our_seconds = timed(in_one_search)
        theirs, their_seconds = timed(lambda: by_subgraphs(edges, holds))  # noqa: B023
        require_equal(f"attributes on G({n}, {density})", ours, theirs)
        times = [f"{seconds:.3f} s" for seconds in (our_seconds, their_seconds)]
        rows.append([f"G({n}, {density})", ours, *times, f"{their_seconds / our_seconds:.1f}×"])
    header = ["32 attributes", "cliques", "one search", "each subgraph, then a filter", "ratio"]
    print("\n" + harness.markdown_table(header, rows), flush=True)


def questions(data: Path, graphs: Path, repeats: int) -> None:
    beside = data / "triangle-beside-moon-moser.txt"
    beside.write_text(generated(data, "moon-moser", [90]).read_text() + "a b\nb c\nc a\n")
    commands = {
        "Moon–Moser 90, `--limit 10`": ("cliques", beside, "--limit", 10),
        "a triangle beside it, `--containing`": ("cliques", beside, "--containing", "a"),
    }
    if path := harness.public_graph("facebook_combined.txt.gz", graphs):
        commands["facebook_combined, `--count`"] = ("cliques", path, "--count")
        commands["facebook_combined, `--largest`"] = (
            "cliques",
            path,
            "--largest",
            "-o",
            "/dev/null",
        )
    runs = harness.compare({k: harness.emgraph(*v) for k, v in commands.items()}, repeats=repeats)
    rows = [[name, succeeded(run).time] for name, run in runs.items()]
    print("\n" + harness.markdown_table(["whole command", "time"], rows))


def main() -> None:
    arguments = harness.argument_parser(__doc__).parse_args()
    arguments.data.mkdir(parents=True, exist_ok=True)
    print(harness.describe_machine(), end="\n\n")
    variants(arguments.data)
    attributes()
    questions(arguments.data, arguments.graphs, arguments.repeats)


if __name__ == "__main__":
    main()
