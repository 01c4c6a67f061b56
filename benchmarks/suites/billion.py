"""A billion edges under 2GB, from the device. It needs 50 GB of disk and half an hour."""

from collections.abc import Iterator

from benchmarks.bench import Bench, Table, answer_of, peer, require_equal, succeeded
from benchmarks.suites.memory import from_the_device


def run(bench: Bench) -> Iterator[Table]:
    """A hundred scrambled copies of one graph have a hundred times its cliques."""
    bench.require_disk(50e9 * bench.scale)
    shape = {"edges": bench.scaled(10e6), "scramble": True}
    one = bench.generated("power-law", **shape)
    [theirs] = bench.compare(peer("cliques", "networkit", "count-scrambled", one), repeats=1)
    path = bench.generated("power-law", ".parquet", copies=100, **shape)
    ours, report = from_the_device(bench, path, "2GB")
    path.unlink()
    require_equal("the copies' cliques", int(ours.stdout), 100 * answer_of(succeeded(theirs)))
    row = [report["graph"]["edges"], int(ours.stdout), ours.time, bench.peak_within(ours, 2e9)]
    yield Table("billion", ["edges", "cliques", "time", "peak memory"], [row])
