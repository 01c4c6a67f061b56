"""The work of each command on an open graph: one library call, and its answer written out."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from emgraph.formats.writing import Layout
from emgraph.formats.writing.sink import open_sink
from emgraph.formats.writing.tables import write_lists, write_table
from emgraph.jobs.checks import Options, clique_query, picked
from emgraph.jobs.describing import counted, describe_info

if TYPE_CHECKING:
    from emgraph.graph import Graph

_ORDERING = ("order", "epsilon", "rounds")


class Answer(NamedTuple):
    """What a command found. All of it can be kept as JSON.

    A short answer is held whole in ``value``, and ``write_answer`` knows its ``form``. Any other
    was streamed to its output: its form is "written", and its value the number of rows.
    """

    summary: str
    form: str
    value: Any
    label_type: str = ""


def _cliques(graph: "Graph", options: Options) -> Answer:
    query = clique_query(options)
    query |= picked(options, "containing", "attributes", "scheduler", *_ORDERING)
    if options.get("per_vertex"):
        rows = graph.clique_membership(**query).write(_target(options))
        return Answer(f"the cliques of {counted(rows, 'vertex', 'vertices')}", "written", rows)
    value: Any
    if options.get("histogram"):
        value = [[size, count] for size, count in sorted(graph.clique_histogram(**query).items())]
        form, total = "histogram", sum(count for _, count in value)
    elif options.get("count"):
        form = "count"
        value = total = graph.count_cliques(**query)
    else:
        form = "written"
        value = total = graph.cliques(**query).write(_target(options), **picked(options, "tree"))
    noun = "maximum clique" if options.get("largest") else "maximal clique"
    return Answer(counted(total, noun) + _limited(total, options), form, value)


def _cycles(graph: "Graph", options: Options) -> Answer:
    length = options["length"]
    query = picked(options, "directed", "through", "method", "limit", *_ORDERING)
    noun = "directed cycle" if options.get("directed") else "cycle"
    where = f" of length {length}" + (f" through {query['through']}" if "through" in query else "")
    if options.get("count"):
        form, total = "count", graph.count_cycles(length, **query)
    elif options.get("all") or "limit" in options:
        form, total = "written", graph.cycles(length, **query).write(_target(options))
    else:
        cycle = graph.find_cycle(length, **query)
        label_type = graph.report()["graph"]["label_type"]
        return Answer(f"{'a' if cycle else 'no'} {noun}{where}", "cycle", cycle, label_type)
    return Answer(counted(total, noun) + where + _limited(total, options), form, total)


def _order(graph: "Graph", options: Options) -> Answer:
    rows = graph.order(**picked(options, *_ORDERING)).write(_target(options))
    return Answer(f"an order of {counted(rows, 'vertex', 'vertices')}", "written", rows)


def _cores(graph: "Graph", options: Options) -> Answer:
    cores = graph.cores()
    rows = cores.write(_target(options))
    summary = f"{counted(rows, 'core number')}, degeneracy {cores.degeneracy:,}"
    return Answer(summary, "written", rows)


def _info(graph: "Graph", options: Options) -> Answer:
    return Answer("", "info", graph.info(**picked(options, *_ORDERING)))


def _import(graph: "Graph", options: Options) -> Answer:
    graph.save(options["output"], **picked(options, *_ORDERING))
    return Answer(f"stored as {options['output']}", "written", graph.edge_count)


STEPS: dict[str, Callable[["Graph", Options], Answer]] = {
    "cliques": _cliques,
    "cycles": _cycles,
    "order": _order,
    "cores": _cores,
    "info": _info,
    "import": _import,
}


def write_answer(answer: Answer, options: Options) -> None:
    """Write a short answer to the output, or to standard output if there is none."""
    target = _target(options)
    if answer.form == "count":
        write_table({"count": int}, [[answer.value]], target)
    elif answer.form == "histogram":
        write_table({"size": int, "count": int}, answer.value, target)
    elif answer.form == "cycle":
        found = [answer.value] if answer.value else []
        write_lists(found, Layout("cycle", True, answer.label_type), target)
    elif answer.form == "info" and str(target).lower().endswith((".json", ".jsonl")):
        write_json(answer.value, target)
    elif answer.form == "info":
        with open_sink(target) as sink:
            sink.write(describe_info(answer.value).encode())


def write_json(value: Any, target: str | None) -> None:
    indent = None if str(target).lower().endswith(".jsonl") else 2
    with open_sink(target) as sink:
        sink.write(json.dumps(value, indent=indent, allow_nan=False).encode() + b"\n")


def load_keywords(options: Options) -> dict[str, Any]:
    """The keywords of ``emgraph.load`` among a command's options."""
    reading = ("format", "columns", "header", "encoding", "names")
    return picked(options, *reading, "memory", "threads", "tmp_dir", "work_dir", "model")


def _target(options: Options) -> str | None:
    output = options.get("output")
    return None if output == "-" else output


def _limited(total: int, options: Options) -> str:
    return " (the limit)" if total == options.get("limit") else ""
