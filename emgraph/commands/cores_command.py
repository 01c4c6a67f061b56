"""``emgraph cores``."""

from emgraph.api.graph import Graph
from emgraph.commands.command import Answer, Command
from emgraph.commands.describing import counted
from emgraph.commands.options import HTML, OUTPUT, REPORT


def run(graph: "Graph", target: str | None) -> Answer:
    cores = graph.cores()
    rows = cores.write(target)
    return Answer(
        f"{counted(rows, 'core number')}, degeneracy {cores.degeneracy:,}", "written", rows
    )


COMMAND = Command(
    "cores",
    40,
    "Print each vertex's core number.",
    (OUTPUT, REPORT, HTML),
    run,
    keeps_tabs=lambda options: True,
)
