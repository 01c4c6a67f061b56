"""``emgraph info``."""

from typing import TYPE_CHECKING, Any

from emgraph.commands.command import (
    Answer,
    Command,
    Options,
    Speller,
)
from emgraph.commands.describing import counted, lines, model_text, size
from emgraph.commands.options import (
    EPSILON,
    ORDER,
    OUTPUT,
    REPORT,
)
from emgraph.errors import UsageError

if TYPE_CHECKING:
    from emgraph.graph import Graph


def check(options: Options, spell: Speller) -> None:
    from emgraph.writing.sink import format_of

    if format_of(options.get("output"))[0] == "parquet":
        raise UsageError(f"info writes text, so it cannot write {options['output']}.")


def run(graph: "Graph", target: str | None, **ordering: Any) -> Answer:
    return Answer("", "info", graph.info(**ordering))


def write(answer: Answer, target: str | None) -> None:
    from emgraph.writing.short_results import write_json
    from emgraph.writing.sink import open_sink

    if str(target).lower().endswith((".json", ".jsonl")):
        return write_json(answer.value, target)
    with open_sink(target) as sink:
        sink.write(describe_info(answer.value).encode())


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
    forecast = {
        "search": f"{search}, {counted(plan['hubs'], 'hub')} on disk",
        "scratch": size(plan["scratch_bytes"]),
        "I/O": f"{steps}, {counted(plan['blocks'], 'block')}",
    }
    return f"{lines(facts)}\n\nTo count the cliques in this budget, expect:\n{lines(forecast)}\n"


COMMAND = Command(
    "info",
    50,
    "Show a graph's size, degrees and expected costs.",
    (ORDER, EPSILON, OUTPUT._replace(help="Write here: .json, else text."), REPORT),
    run,
    write,
    check=check,
)
