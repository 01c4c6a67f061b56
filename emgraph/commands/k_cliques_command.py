"""``emgraph k-cliques``."""

from typing import Any

from emgraph.api.graph import Graph
from emgraph.commands.command import Answer, Command, Options, Speller, limit_reached
from emgraph.commands.describing import counted
from emgraph.commands.options import (
    CONSTRUCTION,
    HTML,
    ORDERING,
    OUTPUT,
    REPORT,
    SCHEDULER,
    Option,
    flag,
)
from emgraph.errors import UsageError

_COUNTS = ("count", "per_vertex")


def check(options: Options, spell: Speller) -> None:
    if options.get("per_vertex") and "limit" in options:
        raise UsageError(f"{spell('per_vertex')} and {spell('limit')} cannot be used together.")


def run(
    graph: "Graph",
    target: str | None,
    *,
    size: int,
    count: bool = False,
    per_vertex: bool = False,
    **query: Any,
) -> Answer:
    def cliques(total: int) -> str:
        return f"{counted(total, 'clique')} of {counted(size, 'vertex', 'vertices')}"

    if per_vertex:
        rows = graph.k_clique_membership(size, **query).write(target)
        total = cliques(graph.report()["k_cliques"]["count"])
        return Answer(
            f"{total}, counted for {counted(rows, 'vertex', 'vertices')}", "written", rows
        )
    if count:
        form, value = "count", graph.count_k_cliques(size, **query)
    else:
        form, value = "written", graph.k_cliques(size, **query).write(target)
    return Answer(cliques(value) + limit_reached(value, query), form, value)


COMMAND = Command(
    "k-cliques",
    15,
    "List or count all cliques of K vertices, maximal or not.",
    (
        Option("size", "int", "K", "Vertices in each clique.", least=1),
        flag("count", "Print only how many there are."),
        flag("per_vertex", "Print how many each vertex is in."),
        Option("limit", "int", "N", "List, or count, at most N cliques."),
        CONSTRUCTION,
        SCHEDULER,
        *ORDERING,
        OUTPUT,
        REPORT,
        HTML,
    ),
    run,
    required=("size",),
    exclusive=_COUNTS,
    check=check,
    lists=lambda options: not any(options.get(name) for name in _COUNTS),
)
