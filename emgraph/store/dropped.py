"""What was dropped from a graph, in words. The command line imports this before NumPy may load."""

from collections.abc import Mapping
from typing import Any

from emgraph.quantities import counted
from emgraph.reading.quoting import shown


def describe_dropped(counts: Mapping[str, Any]) -> dict[str, str]:
    """What ``--exclude-file`` and ``--max-degree`` did, from the "graph" section of a report."""
    sentences = {"excluded": _excluded, "hubs": _hubs}
    return {name: spell(counts[name]) for name, spell in sentences.items() if name in counts}


def _excluded(excluded: Mapping[str, Any]) -> str:
    gone = counted(excluded["vertices"], "vertex", "vertices")
    if excluded.get("groups"):
        gone += f" and {counted(excluded['groups'], 'value')} of the second column"
    return f"{gone}, of {excluded['listed']:,} listed"


def _hubs(hubs: Mapping[str, Any]) -> str:
    most = hubs["max_degree"]
    if "groups" in hubs:
        gone = f"{counted(hubs['groups'], 'value')} that more than {most:,} share"
    else:
        gone = counted(hubs["vertices"], "vertex", "vertices")
        gone += f" with more than {counted(most, 'neighbour')}"
    named = ", ".join(f"{shown(str(label))} ({degree:,})" for label, degree in hubs["busiest"])
    return f"dropped {gone}" + (f"; the busiest: {named}" if named else "")
