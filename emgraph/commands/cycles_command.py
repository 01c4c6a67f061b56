"""``emgraph cycles``."""

from typing import TYPE_CHECKING, Any

from emgraph.commands.command import (
    Answer,
    Command,
    Options,
    Speller,
    limit_reached,
    picked,
    write_counts,
)
from emgraph.commands.describing import counted
from emgraph.commands.options import (
    DIRECTED,
    LENGTH,
    ORDERING,
    OUTPUT,
    REPORT,
    Option,
    choice,
    flag,
)

if TYPE_CHECKING:
    from emgraph.graph import Graph

NO_CYCLE = 1


def check(options: Options, spell: Speller) -> None:
    from emgraph.cycles.cycle_query import CycleQuery

    CycleQuery(**picked(options, "length", "directed", "method", "limit"))


def run(
    graph: "Graph",
    target: str | None,
    *,
    length: int,
    all: bool = False,
    count: bool = False,
    **query: Any,
) -> Answer:
    noun = "directed cycle" if query.get("directed") else "cycle"
    where = f" of length {length}" + (f" through {query['through']}" if "through" in query else "")
    if count or all or "limit" in query:
        if count:
            form, total = "count", graph.count_cycles(length, **query)
        else:
            form, total = "written", graph.cycles(length, **query).write(target)
        answer = Answer(counted(total, noun) + where + limit_reached(total, query), form, total)
    else:
        cycle = graph.find_cycle(length, **query)
        summary, status = f"{'a' if cycle else 'no'} {noun}{where}", 0 if cycle else NO_CYCLE
        answer = Answer(summary, "cycle", cycle, exit_status=status)
    report = graph.report()
    method = report["cycles"].get("method")
    remark = f" (method: {method})" if method else ""
    return answer._replace(label_type=report["graph"]["label_type"], remark=remark)


def write(answer: Answer, target: str | None) -> None:
    if answer.form != "cycle":
        return write_counts(answer, target)
    from emgraph.writing import Layout
    from emgraph.writing.short_results import write_lists

    found = [answer.value] if answer.value else []
    write_lists(found, Layout("cycle", True, answer.label_type), target)


COMMAND = Command(
    "cycles",
    20,
    "Find, list or count cycles of an exact length.\n\nWithout --all, --count or --limit it prints "
    "one cycle, or exits with status 1 if there is none.",
    (
        LENGTH,
        DIRECTED,
        Option("through", "word", "V", "Only cycles through the vertex V."),
        flag("all", "List every cycle, once each."),
        flag("count", "Print only how many there are."),
        Option("limit", "int", "N", "List, or count, at most N cycles."),
        choice("method", "auto|general|degenerate", "Algorithm 2 or 3, or the cheaper."),
        *ORDERING,
        OUTPUT,
        REPORT,
    ),
    run,
    write,
    required=("length",),
    exclusive=("all", "count"),
    check=check,
)
