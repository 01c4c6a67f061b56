"""``emgraph rings``."""

from functools import partial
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
from emgraph.commands.options import HTML, LENGTHS, OUTPUT, REPORT, SCHEDULER, SEEDS, Option, flag
from emgraph.lengths_and_seeds import length_range, spelt_lengths, spelt_seeds
from emgraph.rings.query import RingQuery

_FORMS = ("count", "histogram", "per_vertex")


def check(options: Options, spell: Speller) -> None:
    RingQuery.of(**picked(options, "length", "window", "allow_ties", "amount_ratio", "limit"))


def seeks(options: Options) -> dict[str, bool]:
    """A count without a ratio has no use for amounts, unless later commands share its import."""
    needless = any(map(options.get, _FORMS)) and not picked(options, "work_dir", "html")
    if "amount_ratio" not in options and needless:
        return {"time": True}
    return {"time": True, "amount": "amount_ratio" in options}


def run(
    graph: "Graph",
    target: Any,
    *,
    length: int | str,
    count: bool = False,
    histogram: bool = False,
    per_vertex: bool = False,
    **query: Any,
) -> Answer:
    value: Any
    if count:
        form, value = "count", graph.count_rings(length, **query)
    elif histogram:
        form, value = "histogram", list(map(list, graph.ring_histogram(length, **query).items()))
    else:
        ask = graph.ring_membership if per_vertex else graph.rings
        form, value = "written", ask(length, **query).write(target)
    total = graph.report()["rings"]["count"]
    summary = f"{counted(total, 'ring')} of length {spelt_lengths(length_range(length))}"
    summary += f" within {query['window']}" if "window" in query else ""
    summary += spelt_seeds(**picked(query, "through", "through_file"))
    return Answer(summary + limit_reached(total, query), form, value)


COMMAND = Command(
    "rings",
    25,
    "List or count cycles of rows in time order, such as money that comes back.\n\nText has one "
    "ring's labels a line. Any other format has one row for each hop, with its time, amount, row "
    "number and kept columns.",
    (
        LENGTHS._replace(help="How many rows, from 2 to 16, or an inclusive range: 2-6."),
        Option(
            "window", "decimal", "SPAN", "The most from first to last row: 90s, 12h, 7d, or 30."
        ),
        flag("allow_ties", "Let a row follow another at the same time."),
        Option(
            "amount_ratio",
            "decimal",
            "LOW,HIGH",
            "Hold each amount to between LOW and HIGH times the one before.",
            many="pair",
        ),
        *SEEDS,
        flag("count", "Print only how many there are."),
        flag("histogram", "Print each length and its count."),
        flag("per_vertex", "Print each vertex and the number of its rings."),
        Option("limit", "int", "N", "List, or count, at most N rings."),
        SCHEDULER,
        OUTPUT,
        REPORT,
        HTML,
    ),
    run,
    partial(write_counts, by="length"),
    required=("length",),
    exclusive=_FORMS,
    check=check,
    seeks=seeks,
)
