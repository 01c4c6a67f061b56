"""Core numbers of 50 million vertices under 256MB, beside the import of the same file.

The grid and the band have their ids and their rows in random order, which is the worst for
peeling on disk. Their core numbers are known; those of the power-law graph are checked against
the definition, in memory.
"""

import json
import shutil
import sys
from math import isqrt
from pathlib import Path

import harness
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from comparing import require_equal, succeeded
from harness import emgraph

SHAPES = ("power-law", "grid", "band")


def edges_of(shape: str, n: int) -> tuple[np.ndarray, np.ndarray]:
    """A simple graph in which every one of about n vertices has an edge."""
    random = np.random.default_rng(0)
    if shape == "grid":
        cells = np.arange((isqrt(n - 1) + 1) ** 2, dtype=np.int32).reshape(isqrt(n - 1) + 1, -1)
        u, v = np.append(cells[:, :-1], cells[:-1]), np.append(cells[:, 1:], cells[1:])
    elif shape == "band":
        line = np.arange(n, dtype=np.int32)
        u, v = np.append(line[:-1], line[:-2]), np.append(line[1:], line[2:])
    else:
        # Each vertex picks an earlier one, and as many pairs again are drawn; exponent 2.5.
        later = np.append(np.arange(1, n), (n * random.random(n) ** 3).astype(np.int64) + 1)
        later = np.minimum(later, n - 1)
        keys = later * n + (later * random.random(len(later)) ** 3).astype(np.int64)
        keys.sort()
        keys = keys[np.append(True, keys[1:] != keys[:-1])]
        u, v = (keys // n).astype(np.int32), (keys % n).astype(np.int32)
    names, rows = random.permutation(max(u.max(), v.max()) + 1), random.permutation(len(u))
    names = names.astype(np.int32)
    return names[u[rows]], names[v[rows]]


def input_file(data: Path, shape: str, n: int) -> Path:
    path = data / f"cores-{shape}-{n}.csv"
    if not path.exists():
        harness.require_disk(data, 200 * n)
        table = pa.table(dict(zip(("source", "target"), edges_of(shape, n), strict=True)))
        pyarrow.csv.write_csv(table, path.with_suffix(".partial"))
        path.with_suffix(".partial").rename(path)
    return path


def check(path: Path, output: Path) -> int:
    """The degeneracy, if the output is right: each vertex has at least its core number of
    neighbours with as high a one, and at most so many that come later in the ascending output.
    """
    types = pyarrow.csv.ConvertOptions(column_types={"source": pa.int32(), "target": pa.int32()})
    u, v = (column.to_numpy() for column in pyarrow.csv.read_csv(path, convert_options=types))
    vertices, cores = (column.to_numpy() for column in pq.read_table(output))
    n = int(max(u.max(), v.max())) + 1
    ranks = np.full(n, -1, np.int32)
    ranks[vertices] = np.arange(n, dtype=np.int32)
    u, v, cores = ranks[u], ranks[v], cores.astype(np.int32)
    early, late = np.minimum(u, v), np.maximum(u, v)
    later = np.bincount(early, minlength=n)
    shell_ends = np.searchsorted(cores, np.arange(cores[-1] + 1), "right").astype(np.int32)
    as_high = later + np.bincount(late[late < shell_ends[cores[early]]], minlength=n)
    facts = [ranks >= 0, np.diff(cores) >= 0, later <= cores, as_high >= cores]
    require_equal(f"the cores of {path.name}", [fact.all() for fact in facts], [True] * 4)
    return int(cores[-1])


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("shapes", nargs="*", default=SHAPES, help=", ".join(SHAPES))
    parser.add_argument("--vertices", type=int, default=50_000_000)
    parser.set_defaults(repeats=1)
    arguments = parser.parse_args()
    data = arguments.data
    print(harness.describe_machine(), end="\n\n")
    store, output, report = (data / f"cores.{end}" for end in ("emg", "parquet", "json"))
    budget, rows = ("--memory", "256MB", "--tmp-dir", data), []
    for shape in arguments.shapes:
        path = input_file(data, shape, arguments.vertices)
        commands = {
            "import": emgraph("import", path, "-o", store, *budget),
            "cores": emgraph("cores", path, "-o", output, "--report", report, *budget),
        }
        runs = harness.compare(commands, repeats=arguments.repeats, timeout=arguments.timeout)
        imported, ours = map(succeeded, runs.values())
        facts = json.loads(report.read_text())
        peeling = next(phase for phase in facts["phases"] if phase["name"] == "cores")
        moved = peeling["io"]["bytes_read"] + peeling["io"]["bytes_written"]
        edges = facts["graph"]["edges"]
        row = [shape, edges, check(path, output), imported.time, ours.time]
        row += [f"{ours.seconds / imported.seconds:.1f}×", round(moved / (8 * edges))]
        rows.append([*row, ours.memory, f"{facts['peak_scratch_bytes'] / 1e9:.1f} GB"])
        shutil.rmtree(store)
        output.unlink()
        if ours.peak_rss > 256e6:
            sys.exit(f"{shape}: {ours.memory} is over the budget")
    header = ["graph", "edges", "degeneracy", "`import`", "`cores`", "ratio", "scans"]
    print(harness.markdown_table([*header, "peak memory", "peak scratch"], rows))


if __name__ == "__main__":
    main()
