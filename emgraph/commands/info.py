"""``emgraph info``."""

from typing import Any

from emgraph.api.graph import Graph
from emgraph.api.options import EPSILON, ORDER, Options
from emgraph.api.query import Answer
from emgraph.commands.command import Command
from emgraph.commands.describing import lines, model_text
from emgraph.commands.options import OUTPUT, REPORT
from emgraph.quantities import counted, roughly, size, text_size
from emgraph.writing import format_of
from emgraph.writing.short_results import write_json, write_table
from emgraph.writing.sink import open_sink


def run(graph: "Graph", target: str | None, **ordering: Any) -> Answer:
    return Answer("", "info", graph.info(**ordering))


def write(answer: Answer, target: str | None) -> None:
    kind = format_of(target)[0]
    if kind in ("json", "jsonl"):
        write_json(answer.value, target)
    elif kind == "text":
        with open_sink(target) as sink:
            sink.write(describe_info(answer.value).encode())
    else:
        row = _flattened(answer.value)
        types = {name: str if value is None else type(value) for name, value in row.items()}
        write_table(types, [list(row.values())], target)


def _flattened(facts: Options, prefix: str = "") -> dict[str, Any]:
    """Nested facts as one row, with names such as "graph.vertices"."""
    row: dict[str, Any] = {}
    for name, value in facts.items():
        nested = isinstance(value, dict)
        row |= _flattened(value, f"{prefix}{name}.") if nested else {prefix + name: value}
    return row


def _duration(seconds: int) -> str:
    for unit, length in ("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * length:
            return f"{roughly(seconds // length)} {unit}"
    return counted(seconds, "second") if seconds else "under a second"


def describe_info(info: Options) -> str:
    """What ``Graph.info`` returns, for people."""
    graph, degrees, ordering, plan = (info[k] for k in ("graph", "degrees", "ordering", "expected"))
    search = f"{counted(plan['batches'], 'batch', 'batches')} by {plan['construction']}"
    facts = {
        **{name: f"{graph[name]:,}" for name in ("vertices", "edges", "arcs")},
        "labels": graph["label_type"],
        "degrees": f"{degrees['min']:,} to {degrees['max']:,}, mean {degrees['mean']:,.2f}",
        "isolated": f"{degrees['isolated']:,}",
        "delta": f"{ordering['delta']:,} ({ordering['method']} order)",
        "budget": f"{size(info['memory_bytes'])} ({model_text(info['model'])})",
    }
    steps = counted(plan["parallel_ios"], "parallel I/O")
    listing = f"{text_size(plan['bytes'])} of text, in {_duration(plan['seconds'])}"
    forecast = {
        "cliques": f"about {roughly(plan['cliques'])}, in {_duration(plan['counting_seconds'])}",
        "listing": f"about {listing}",
        "search": f"{search}, {counted(plan['hubs'], 'hub')} on disk",
        "scratch": size(plan["scratch_bytes"]),
        "I/O": f"{steps}, {counted(plan['blocks'], 'block')}",
    }
    return f"{lines(facts)}\n\nTo count the cliques in this budget, expect:\n{lines(forecast)}\n"


COMMAND = Command(
    "info",
    "Show a graph's size, degrees and expected costs.",
    (ORDER, EPSILON, OUTPUT, REPORT),
    run,
    write,
    keeps_tabs=lambda options: not options.get("output", "").lower().endswith(".json"),
)
