"""The operating system's peak for each command, on tables of random shape, against the budget.

A seed decides the number and width of the columns, the length of the labels, and the formats.
"""

import os
import random

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from benchmarks.measuring import emgraph, measure

BUDGET = 256e6
INPUT_BYTES, OUTPUT_BYTES = 60e6, 300e6
TABLES = ["text", "csv", "json", "jsonl", "parquet"]
GRAPHS = [*TABLES, "graphml", "gexf"]
RINGS = "rings --length 2-4 --window 3000 --time time --amount amount"

# KEEP stands for all the other columns, and LIMIT for as many results as OUTPUT_BYTES allows.
COMMANDS = {
    "cliques": TABLES,
    "cliques --largest --html page.html": TABLES,
    "cliques --per-vertex": TABLES,
    "cliques --min-size 3 --subgraph KEEP": GRAPHS,
    "k-cliques --size 4 LIMIT": TABLES,
    "cycles --length 5 LIMIT --html page.html": TABLES,
    "cycles --directed": TABLES,
    "components --html page.html": TABLES,
    "components --strong --per-component": TABLES,
    "components --project --max-degree 20": TABLES,
    "cores --two-mode": TABLES,
    "order --exclude-file labels.txt --max-degree 50": TABLES,
    "edges KEEP --where amount>10": GRAPHS,
    "edges --define source=upper(source::VARCHAR)": GRAPHS,
    "info": TABLES,
    "import KEEP --time time": [None],
    f"{RINGS} KEEP LIMIT --html page.html": TABLES,
    f"{RINGS} --through-file labels.txt --per-vertex": TABLES,
    f"{RINGS} KEEP --per-row": GRAPHS,
    f"{RINGS} --same token --cases --html page.html": TABLES,
}


def padded(numbers, width):
    return pc.utf8_lpad(pa.array(numbers).cast(pa.string()), width, "x")


def table_of(rng, columns, cell_bytes, label_bytes):
    """A sparse graph, with a tenth of its first rows among a few busy vertices."""
    row_bytes = 30 + 2 * label_bytes + columns * (cell_bytes + 1)
    rows = int(min(400_000, max(400, INPUT_BYTES / row_bytes)))
    random_ids = np.random.default_rng(rng.getrandbits(32)).integers
    ends = random_ids(rows, size=(2, rows))
    busy = min(rows // 2, 2000)
    ends[:, :busy] = random_ids(16, size=(2, busy))
    table = {
        name: padded(ids, label_bytes) if label_bytes > 1 else ids
        for name, ids in zip(("source", "target"), ends, strict=True)
    }
    table |= {"time": np.arange(rows), "amount": random_ids(1, 1000, rows)}
    table["token"] = padded(random_ids(2, size=rows), 3)
    cells = padded(random_ids(10**4, size=rows), cell_bytes)
    return pa.table(table | {f"note{i}": cells for i in range(columns)}), row_bytes


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("EMGRAPH_PEAK_SEEDS", 1))))
@pytest.mark.parametrize("command", COMMANDS)
def test_the_peak_stays_within_the_budget(command, seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = random.Random(f"{command} {seed}")
    columns, cell_bytes = rng.choice([(1, 8), (1, 20_000), (50, 6), (50, 500), (300, 6), (1500, 6)])
    label_bytes = rng.choice([1, 42, 1000, 20_000])
    table, row_bytes = table_of(rng, columns, cell_bytes, label_bytes)
    if (path := rng.choice(["input.csv", "input.parquet"])) == "input.csv":
        pyarrow.csv.write_csv(table, path)
    else:
        pq.write_table(table, path, write_batch_size=16)
    listed = table["source"].unique()[::2].to_pylist()
    (tmp_path / "labels.txt").write_text("".join(f"{label}\n" for label in listed))

    kept = ",".join(name for name in table.column_names if name.startswith("note"))
    limit = int(OUTPUT_BYTES / 5 / (row_bytes + 12 * columns))
    line = command.replace("KEEP", f"--keep {kept}").replace("LIMIT", f"--limit {limit}")
    name, *options = line.split()
    kind = rng.choice(COMMANDS[command])
    options += ["-o", os.devnull, "--output-format", kind] if kind else ["-o", "store"]
    run = measure(emgraph(name, path, *options, "--columns", "source,target", "--memory", "256MB"))
    shape = f"{path}, {columns} columns of {cell_bytes} B, labels of {label_bytes} B, as {kind}"
    os.remove(path)
    assert run.ok, f"{shape}: {run.stderr[-600:]}"
    assert run.peak_rss <= BUDGET, f"{shape}: {run.memory}"
