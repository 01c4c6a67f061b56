"""``emgraph edges``."""

from typing import Any

from emgraph.api.graph import Graph
from emgraph.commands.command import (
    Answer,
    Command,
)
from emgraph.commands.describing import counted
from emgraph.commands.options import (
    DIRECTED,
    OUTPUT,
    REPORT,
    Option,
)


def run(graph: "Graph", target: str | None, **query: Any) -> Answer:
    rows = graph.edges(**query).write(target)
    core = f" in the {query['min_core']}-core" if "min_core" in query else ""
    return Answer(counted(rows, "arc" if query.get("directed") else "edge") + core, "written", rows)


COMMAND = Command(
    "edges",
    45,
    "Print the graph as it was understood, one edge a line.",
    (
        Option("min_core", "int", "K", "Only the edges of the K-core."),
        DIRECTED._replace(help="Print each arc, from its source to its target."),
        OUTPUT,
        REPORT,
    ),
    run,
)
