"""``emgraph cliques``."""

from typing import TYPE_CHECKING, Any

from emgraph.commands.command import (
    Answer,
    Command,
    Options,
    Speller,
    limit_reached,
    picked,
    target_of,
)
from emgraph.commands.describing import counted
from emgraph.commands.options import (
    CONSTRUCTION,
    ORDERING,
    OUTPUT,
    REPORT,
    SCHEDULER,
    Option,
    flag,
)
from emgraph.errors import UsageError

if TYPE_CHECKING:
    from emgraph.graph import Graph

_ANSWERS = ("count", "histogram", "per_vertex", "tree")
_CHECKED = ("min_size", "max_size", "limit", "largest", "pivot", "tail", "construction")


def _with_tail_parsed(query: dict[str, Any]) -> dict[str, Any]:
    tail = query.get("tail")
    digits = isinstance(tail, str) and tail.isascii() and tail.isdigit()
    return query | {"tail": int(str(tail))} if digits else query


def check(options: Options, spell: Speller) -> None:
    from emgraph.cliques.clique_query import Query

    Query(**_with_tail_parsed(picked(options, *_CHECKED)))
    for name in ("limit", "scheduler"):
        if options.get("per_vertex") and name in options:
            raise UsageError(f"{spell('per_vertex')} and {spell(name)} cannot be used together.")
    if options.get("tree"):
        from emgraph.writing import format_of

        target = target_of("cliques", options)
        if (kind := format_of(target)[0]) != "text":
            raise UsageError(f"{spell('tree')} writes text, so it cannot write {target} as {kind}.")


def run(
    graph: "Graph",
    target: str | None,
    *,
    count: bool = False,
    histogram: bool = False,
    per_vertex: bool = False,
    tree: bool = False,
    **query: Any,
) -> Answer:
    query = _with_tail_parsed(query)
    if per_vertex:
        rows = graph.clique_membership(**query).write(target)
        return Answer(f"the cliques of {counted(rows, 'vertex', 'vertices')}", "written", rows)
    value: Any
    if histogram:
        value = [list(pair) for pair in graph.clique_histogram(**query).items()]
        form, total = "histogram", sum(number for _, number in value)
    elif count:
        form = "count"
        value = total = graph.count_cliques(**query)
    else:
        form = "written"
        value = total = graph.cliques(**query).write(target, tree=tree)
    noun = "maximum clique" if query.get("largest") else "maximal clique"
    largest = graph.report()["cliques"]["largest"]
    remark = f"; the largest found has {counted(largest, 'vertex', 'vertices')}" if largest else ""
    return Answer(counted(total, noun) + limit_reached(total, query), form, value, remark=remark)


COMMAND = Command(
    "cliques",
    10,
    "List or count the maximal cliques.",
    (
        flag("count", "Print only how many there are."),
        flag("histogram", "Print how many there are of each size."),
        flag("per_vertex", "Print each vertex's number of cliques and largest size."),
        flag("tree", "Write Tomita's compact tree instead of one clique a line."),
        Option("min_size", "int", "K", "Only cliques of at least K vertices.", least=1),
        Option("max_size", "int", "K", "Only cliques of at most K vertices.", least=1),
        Option("limit", "int", "N", "Stop after N cliques."),
        Option("containing", "word", "V", "Only cliques with V; may be repeated.", many="repeat"),
        flag("largest", "Only the maximum cliques."),
        Option("attributes", "path", "FILE", "Vertex,attribute pairs; members must share one."),
        Option("pivot", "text", "tomita|threshold:N|first|none", "The pivot rule."),
        Option("tail", "word", "N|degeneracy|all", "Search the last vertices in one call."),
        CONSTRUCTION,
        SCHEDULER,
        *ORDERING,
        OUTPUT,
        REPORT,
    ),
    run,
    exclusive=_ANSWERS,
    check=check,
    lists=lambda options: not any(options.get(name) for name in _ANSWERS),
)
