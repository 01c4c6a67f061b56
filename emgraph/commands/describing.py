"""Reports in words, for the closing summary."""

import unicodedata
from collections.abc import Mapping
from typing import Any

from emgraph.quantities import counted, size
from emgraph.store.dropped import describe_dropped

Facts = Mapping[str, Any]

_STEERING = {*range(0x202A, 0x202F), *range(0x2066, 0x206A), 0x2028, 0x2029}


def harmless(text: str) -> str:
    """Spell out the characters that could steer a terminal or reorder its text."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") or ord(c) in _STEERING else c
        for c in text
    )


def lines(facts: Mapping[str, str]) -> str:
    """One aligned line for each fact that has something to say."""
    aligned = (f"{name:8} {text}" for name, text in facts.items() if text)
    return "\n".join(map(harmless, aligned))


def describe_input(report: Facts) -> dict[str, str]:
    """What was read, how it was understood, and what was dropped."""
    source, graph = report["input"], report["graph"]
    choices = "".join(f"; {name}: {choice}" for name, choice in source["choices"].items())
    unit = "row" if report.get("rings") or graph["edges"] is None else "edge"
    count = graph["rows"] - graph.get("dropped_rows", 0) if unit == "row" else graph["edges"]
    sizes = f"{counted(graph['vertices'], 'vertex', 'vertices')}, {counted(count, unit)}"
    if "projected_pairs" in graph:
        sizes += f", from a projection of {counted(graph['rows'], 'row')}"
    if (report.get("cycles") or {}).get("directed"):
        sizes += f", {counted(graph['arcs'], 'arc')}"
    merged = () if unit == "row" else ("loop", "repeat")
    dropped = [counted(graph[f"{noun}s"], noun) for noun in merged if graph[f"{noun}s"]]
    return {
        "read": f"{source['name']} as {source['format']}{choices}",
        "graph": sizes + (f"; dropped {' and '.join(dropped)}" if dropped else ""),
        **describe_dropped(graph),
    }


def describe_result(summary: str, report: Facts) -> dict[str, str]:
    """The answer, and how it was reached."""
    facts = {}
    if ordering := report.get("ordering"):
        rounds = counted(ordering["rounds"], "round")
        facts["order"] = f"delta {ordering['delta']:,} ({ordering['method']}, {rounds})"
    return facts | {"result": summary}


def describe_cost(report: Facts, seconds: float, modelled: bool) -> dict[str, str]:
    """The I/O model's figures are shown only if the user named a model, or the run spilled."""
    io = report["io"]
    cost = f"{seconds:.2f} s, peak memory {size(report['peak_rss_bytes'])}"
    if report["peak_scratch_bytes"]:
        cost += f", peak scratch {size(report['peak_scratch_bytes'])}"
    elif not modelled:
        return {"cost": cost}
    steps = counted(io["parallel_ios"], "parallel I/O")
    blocks = f"{counted(io['blocks_read'], 'block')} read, {io['blocks_written']:,} written"
    return {"cost": cost, "I/O": f"{steps}; {blocks} ({model_text(report['model'])})"}


def model_text(model: Facts) -> str:
    return ",".join(f"{name}={model[name]}" for name in "MBD")
