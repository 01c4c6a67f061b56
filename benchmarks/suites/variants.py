"""The nodes of the search tree under each pivot rule, on graphs whose counts are published."""

from collections.abc import Iterator

from benchmarks.bench import Bench, Table, require_equal

PIVOTS = ("tomita", "threshold:4", "first", "none")
GRAPHS = {
    "Moon–Moser 36": ("moon-moser", {"vertices": 36}, 3**12),
    "johnson16-2-4": ("johnson", {"bits": 16, "weight": 2, "distance": 4}, 2_027_025),
}


def run(bench: Bench) -> Iterator[Table]:
    rows = []
    for name, (kind, shape, cliques) in GRAPHS.items():
        path, row = bench.generated(kind, **shape), [name, cliques]
        for pivot in PIVOTS:
            _, report = bench.reported("cliques", path, "--count", "--pivot", pivot, repeats=1)
            require_equal(f"{name} with the pivot {pivot}", report["cliques"]["count"], cliques)
            row.append(report["cliques"]["nodes"])
        rows.append(row)
    yield Table("variants", ["graph", "cliques", *(f"`{pivot}`" for pivot in PIVOTS)], rows)
