"""emgraph beside its peers on one file: each one's best route, its answer, and its cost."""

import json
import os
import statistics
import sys
from pathlib import Path

from harness import ROOT, Command, Measurement, measure

MEMORY = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
PEER_ADDRESS_SPACE = int(MEMORY * 0.95)


def peer(tool: str, job: str, *files: Path) -> list[object]:
    return [sys.executable, ROOT / "scripts" / "peers.py", tool, job, *files]


def counting_peers(path: Path, histogram: dict[int, int]) -> dict[str, Command]:
    """Keeping the cliques is each peer's fastest way to count them, for as long as they fit."""
    cliques, members = sum(histogram.values()), sum(k * count for k, count in histogram.items())
    fits = 150 * cliques + 48 * members < 0.8 * MEMORY
    return {
        "igraph": peer("igraph", "count-tuples" if fits else "count", path),
        "NetworKit": peer("networkit", "count" if fits else "count-callback", path),
    }


def run_peer(command: Command, timeout: float) -> tuple[Measurement, object]:
    """A peer's run, less what it says is not its own cost, and its answer."""
    run = measure(command, timeout=timeout, address_space=PEER_ADDRESS_SPACE)
    if run.status == "failed":
        sys.exit(f"{command} failed:\n{run.stderr}")
    if run.status != "ok":
        return run, None
    said = json.loads(run.stdout.splitlines()[-1])
    seconds = run.seconds - said.get("untimed", 0)
    return run._replace(seconds=seconds, peak_rss=said.get("peak_rss", run.peak_rss)), said[
        "answer"
    ]


def succeeded(run: Measurement) -> Measurement:
    if run.status != "ok":
        sys.exit(f"emgraph: {run.status}\n{run.stderr}")
    return run


def median(runs: list[Measurement]) -> Measurement:
    if runs[-1].status != "ok":
        return runs[-1]
    seconds = statistics.median(run.seconds for run in runs)
    return runs[-1]._replace(seconds=seconds, peak_rss=max(run.peak_rss for run in runs))


def require_equal(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        sys.exit(f"{what}: the answers differ, {ours} against {theirs}")


def plain_copy(source: Path, folder: Path) -> Path:
    """A public graph's rows as bare pairs of dense ids, which every tool's fastest reader takes."""
    import numpy as np

    from emgraph.external import Machine
    from emgraph.reading.sources import open_source

    path = folder / (source.name.split(".")[0] + ".plain.txt")
    if not path.exists():
        with Machine() as machine:
            pieces = [piece.labels.copy() for piece in open_source(source, machine).pieces]
        ids = np.unique(np.concatenate(pieces), return_inverse=True)[1]
        folder.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, ids.reshape(-1, 2), "%d")
    return path
