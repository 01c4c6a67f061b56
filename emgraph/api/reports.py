"""What a graph says about itself: the report of a run, and the facts and forecast of ``info``."""

from contextlib import closing
from copy import deepcopy
from dataclasses import asdict
from typing import Any

import numpy as np

from emgraph._version import VERSION
from emgraph.api import bounds
from emgraph.api.dataset import Dataset
from emgraph.cliques.search import CliqueSearch
from emgraph.cliques.subgraphs.construction import forecast
from emgraph.external import host
from emgraph.external.model import ITEM_BYTES
from emgraph.external.streams import Cursor
from emgraph.ordering import Oriented


def report(dataset: Dataset, sections: dict[str, Any], seconds: float) -> dict[str, Any]:
    machine = dataset.machine
    content = {
        "emgraph": VERSION,
        **deepcopy(dataset.facts),
        "model": asdict(machine.model),
        "memory_bytes": machine.memory,
        "threads": machine.threads,
        "sorter": machine.sorter,
        "sorted_items": dict(machine.ledger.sorted_items),
        **{name: deepcopy(section) for name, section in sections.items() if section},
        "io": machine.io.as_dict(),
        "device": machine.device_report(),
        "peak_rss_bytes": host.peak_rss(),
        "peak_items": machine.ledger.peak_items,
        "peak_scratch_bytes": machine.peak_scratch_bytes,
        "seconds": seconds,
        "phases": [phase.as_dict() for phase in machine.ledger.phases.values()],
    }
    return content | {"bounds": bounds.evaluate(content)}


def info(
    dataset: Dataset, oriented: Oriented, ordering: dict[str, Any], search: "CliqueSearch"
) -> dict[str, Any]:
    """What ``Graph.info`` returns.

    Its expected cost is what reading and ordering just took, plus the estimated cost of building
    the clique search's subgraphs.
    """
    machine = dataset.machine
    so_far, peak_scratch = machine.io, machine.peak_scratch_bytes
    with machine.phase("info"):
        plan, degrees = forecast(oriented), _degrees(oriented)
    blocks = -(-plan.items_moved // machine.model.B)
    scratch = machine.scratch_bytes + plan.scratch_items * ITEM_BYTES
    estimate = search.expected()
    return {
        "graph": dict(dataset.facts["graph"]),
        "degrees": degrees,
        "ordering": dict(ordering),
        "model": asdict(machine.model),
        "memory_bytes": machine.memory,
        "expected": {
            "cliques": estimate.cliques,
            "bytes": estimate.bytes,
            "seconds": round(estimate.listing_seconds),
            "counting_seconds": round(estimate.counting_seconds),
            "batches": plan.batches,
            "hubs": plan.hubs,
            "construction": plan.construction,
            "scratch_bytes": max(peak_scratch, scratch),
            "blocks": so_far.blocks_read + so_far.blocks_written + blocks,
            "parallel_ios": so_far.parallel_ios + -(-blocks // machine.model.D),
        },
    }


def _degrees(oriented: Oriented) -> dict[str, Any]:
    n = oriented.vertex_count
    least, most, isolated = n, 0, 0
    with closing(Cursor(oriented.earlier.scan())) as earlier:
        for later in oriented.later.scan():
            degrees = later + earlier.take(len(later))
            least, most = min(least, int(degrees.min())), max(most, int(degrees.max()))
            isolated += int(np.count_nonzero(degrees == 0))
    mean = 2 * oriented.edge_count / max(1, n)
    return {"min": least, "mean": mean, "max": most, "isolated": isolated}
