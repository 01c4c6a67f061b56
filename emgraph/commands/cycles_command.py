"""``emgraph cycles``."""

from typing import Any

from emgraph.api.graph import Graph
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
    HTML,
    LENGTHS,
    ORDERING,
    OUTPUT,
    REPORT,
    SCHEDULER,
    SEEDS,
    Option,
    choice,
    flag,
)
from emgraph.cycles.query import CycleQuery
from emgraph.errors import UsageError
from emgraph.lengths_and_seeds import Lengths, length_range, spelt_lengths, spelt_seeds
from emgraph.writing import Layout
from emgraph.writing.short_results import write_lists

NO_CYCLE = 1
_COUNTS = ("count", "histogram", "per_vertex")


def check(options: Options, spell: Speller) -> None:
    CycleQuery(**picked(options, "length", "directed", "method", "limit"))
    for name in ("limit", "scheduler"):
        if options.get("per_vertex") and name in options:
            raise UsageError(f"{spell('per_vertex')} and {spell(name)} cannot be used together.")


def lists(options: Options) -> bool:
    asked = options.get("all") or "limit" in options
    return bool(asked) and not any(options.get(name) for name in _COUNTS)


def run(
    graph: "Graph",
    target: str | None,
    *,
    length: Lengths,
    all: bool = False,
    count: bool = False,
    histogram: bool = False,
    per_vertex: bool = False,
    **query: Any,
) -> Answer:
    noun = "directed cycle" if query.get("directed") else "cycle"
    lengths, seeds = length_range(length), spelt_seeds(**picked(query, "through", "through_file"))
    where = f" of length {spelt_lengths(lengths)}{seeds}"
    value: Any
    if per_vertex:
        rows = graph.cycle_membership(length, **query).write(target)
        total = counted(graph.report()["cycles"]["count"], noun)
        summary = f"{total}{where}, counted for {counted(rows, 'vertex', 'vertices')}"
        answer = Answer(summary, "written", rows)
    elif count or histogram or all or "limit" in query:
        if histogram:
            value = [list(pair) for pair in graph.cycle_histogram(length, **query).items()]
            form, number = "histogram", sum(each for _, each in value)
        elif count:
            form = "count"
            value = number = graph.count_cycles(length, **query)
        else:
            form = "written"
            value = number = graph.cycles(length, **query).write(target)
        answer = Answer(counted(number, noun) + where + limit_reached(number, query), form, value)
    elif cycle := graph.find_cycle(length, **query):
        answer = Answer(f"a {noun} of length {len(cycle)}{seeds}", "cycle", cycle)
    else:
        answer = Answer(f"no {noun}{where}", "cycle", None, exit_status=NO_CYCLE)
    report = graph.report()
    method = report["cycles"].get("method")
    remark = f" (method: {method})" if method else ""
    return answer._replace(label_type=report["graph"]["label_type"], remark=remark)


def write(answer: Answer, target: str | None) -> None:
    if answer.form != "cycle":
        return write_counts(answer, target, "length")
    found = [answer.value] if answer.value else []
    write_lists(found, Layout("cycle", True, answer.label_type), target)


COMMAND = Command(
    "cycles",
    20,
    "Find, list or count cycles of given lengths.\n\nUnless a listing or a count is asked for, it "
    "prints one shortest cycle, or exits with status 1 if there is none.",
    (
        LENGTHS,
        DIRECTED,
        *SEEDS,
        flag("all", "List every cycle, once each."),
        flag("count", "Print only how many there are."),
        flag("histogram", "Print how many there are of each length."),
        flag("per_vertex", "Print how many each vertex lies on."),
        Option("limit", "int", "N", "List, or count, at most N cycles."),
        choice("method", "auto|general|degenerate", "Algorithm 2 or 3, or the cheaper."),
        SCHEDULER,
        *ORDERING,
        OUTPUT,
        REPORT,
        HTML,
    ),
    run,
    write,
    required=("length",),
    exclusive=("all", *_COUNTS),
    check=check,
    lists=lists,
    keeps_tabs=lambda options: not (options.get("histogram") or options.get("per_vertex")),
)
