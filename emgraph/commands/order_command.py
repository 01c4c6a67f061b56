"""``emgraph order``."""

from typing import Any

from emgraph.api.graph import Graph
from emgraph.commands.command import (
    Answer,
    Command,
)
from emgraph.commands.describing import counted
from emgraph.commands.options import (
    ORDERING,
    OUTPUT,
    REPORT,
)


def run(graph: "Graph", target: str | None, **ordering: Any) -> Answer:
    rows = graph.order(**ordering).write(target)
    return Answer(f"an order of {counted(rows, 'vertex', 'vertices')}", "written", rows)


COMMAND = Command(
    "order",
    30,
    "Print a degeneracy ordering, first removed first.",
    (*ORDERING, OUTPUT, REPORT),
    run,
    keeps_tabs=lambda options: True,
)
