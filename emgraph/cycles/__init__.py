"""Simple cycles of an exact length: Goodrich and Pszona, section 3.

The search is imported on first use, so that a query can be checked without loading NumPy.
"""

from typing import TYPE_CHECKING, Any

from emgraph.cycles.cycle_query import MAX_LENGTH, METHODS, CycleQuery

if TYPE_CHECKING:
    from emgraph.cycles.exact_length import count_cycles, find_cycle, list_cycles

__all__ = ["MAX_LENGTH", "METHODS", "CycleQuery", "count_cycles", "find_cycle", "list_cycles"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from emgraph.cycles import exact_length

    return getattr(exact_length, name)
