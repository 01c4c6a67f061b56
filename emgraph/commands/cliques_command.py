"""``emgraph cliques``."""

from typing import Any

from emgraph.api.graph import Graph
from emgraph.cliques.query import Query
from emgraph.commands.command import (
    Answer,
    Command,
    Options,
    Speller,
    limit_reached,
    picked,
    write_counts,
)
from emgraph.commands.describing import counted, size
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
from emgraph.writing import format_of
from emgraph.writing.short_results import write_table

_ANSWERS = ("count", "histogram", "per_vertex", "tree", "estimate")
_CHECKED = ("min_size", "max_size", "limit", "largest", "pivot", "tail", "construction")


def _with_tail_parsed(query: dict[str, Any]) -> dict[str, Any]:
    tail = query.get("tail")
    digits = isinstance(tail, str) and tail.isascii() and tail.isdigit()
    return query | {"tail": int(str(tail))} if digits else query


def check(options: Options, spell: Speller) -> None:
    Query(**_with_tail_parsed(picked(options, *_CHECKED)))
    for name in ("limit", "scheduler"):
        if options.get("per_vertex") and name in options:
            raise UsageError(f"{spell('per_vertex')} and {spell(name)} cannot be used together.")
    for name in ("largest", "scheduler"):
        if options.get("estimate") and options.get(name):
            raise UsageError(f"{spell('estimate')} and {spell(name)} cannot be used together.")
    if options.get("tree"):
        target = COMMAND.target(options)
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
    estimate: bool = False,
    **query: Any,
) -> Answer:
    query = _with_tail_parsed(query)
    if estimate:
        guess = graph.estimate_cliques(**query)
        summary = f"about {roughly(guess['cliques'])} maximal cliques"
        summary += f", {text_size(guess['bytes'])} as text"
        return Answer(summary, "estimate", [list(pair) for pair in guess.items()])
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
    k = query.get("min_size")
    if k is not None and k == query.get("max_size"):
        remark += f"; for all cliques of {k}, maximal or not, use emgraph k-cliques --size {k}"
    return Answer(counted(total, noun) + limit_reached(total, query), form, value, remark=remark)


def write(answer: Answer, target: str | None) -> None:
    if answer.form != "estimate":
        return write_counts(answer, target)
    write_table({"name": str, "value": int}, answer.value, target)


def roughly(number: int) -> str:
    """An estimate, to two digits."""
    return f"{round(number, 2 - len(str(number))):,}" if number < 10**15 else f"{number:.1e}"


def text_size(nbytes: int) -> str:
    return size(nbytes) if nbytes < 10**18 else f"{nbytes:.1e} bytes"


COMMAND = Command(
    "cliques",
    10,
    "List or count the maximal cliques.",
    (
        flag("count", "Print only how many there are."),
        flag("histogram", "Print how many there are of each size."),
        flag("per_vertex", "Print each vertex's number of cliques and largest size."),
        flag("tree", "Write Tomita's compact tree instead of one clique a line."),
        flag("estimate", "Print the likely number, bytes as text, and seconds to list."),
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
        HTML,
    ),
    run,
    write,
    exclusive=_ANSWERS,
    check=check,
    keeps_tabs=lambda options: not options.get("estimate"),
    lists=lambda options: not any(options.get(name) for name in _ANSWERS),
)
