"""``emgraph import``."""

from pathlib import Path
from typing import Any

from emgraph.api.graph import Graph
from emgraph.api.options import EPSILON, ORDER, Options, Speller
from emgraph.api.query import Answer
from emgraph.commands.command import Command
from emgraph.commands.options import OUTPUT, REPORT
from emgraph.errors import UsageError
from emgraph.store.bundle import check_target
from emgraph.writing import check_writable


def check(options: Options, spell: Speller) -> None:
    if options["output"] == "-":
        raise UsageError("a stored graph is a folder, so it cannot go to standard output.")


def check_output(path: str) -> None:
    check_target(Path(path))
    if not Path(path).is_dir():
        check_writable(Path(path))


def run(graph: "Graph", target: str, **ordering: Any) -> Answer:
    graph.save(target, **ordering)
    return Answer(f"stored as {target}", "written", graph.edge_count)


COMMAND = Command(
    "import",
    "Store a graph, its kept columns and its ordering for later commands.",
    (
        ORDER,
        EPSILON,
        OUTPUT._replace(metavar="STORE", help="The folder of the stored graph.", required=True),
        REPORT,
    ),
    run,
    check=check,
    check_output=check_output,
)
