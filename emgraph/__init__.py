"""Cliques, cycles, rings of payments, components and cores in graphs larger than RAM.

The names in ``__all__``, here and in ``emgraph.external``, are public. Everything else is private.
They are imported on first use: NetworkX imports this package whenever it starts, and the command
line must set up its environment before NumPy loads.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from emgraph._version import VERSION as __version__
from emgraph.errors import (
    BudgetError,
    ClusterError,
    EmgraphError,
    InputError,
    InputWarning,
    StorageError,
    UsageError,
)

if TYPE_CHECKING:
    from emgraph.api.graph import Graph
    from emgraph.api.loading import load
    from emgraph.api.results import Cliques, Cores, Ordering, Result
    from emgraph.api.rings import Rings
    from emgraph.external import IOCounts, Model
    from emgraph.generators import generate
    from emgraph.jobs import run_job
    from emgraph.sweeping import sweep
    from emgraph.writing.tree import read_tree

__all__ = [
    "BudgetError",
    "Cliques",
    "ClusterError",
    "Cores",
    "EmgraphError",
    "Graph",
    "IOCounts",
    "InputError",
    "InputWarning",
    "Model",
    "Ordering",
    "Result",
    "Rings",
    "StorageError",
    "UsageError",
    "__version__",
    "generate",
    "load",
    "read_tree",
    "run_job",
    "sweep",
]

_HOMES = {
    "external": ("IOCounts", "Model"),
    "writing.tree": ("read_tree",),
    "generators": ("generate",),
    "api.graph": ("Graph",),
    "api.loading": ("load",),
    "jobs": ("run_job",),
    "api.results": ("Cliques", "Cores", "Ordering", "Result"),
    "api.rings": ("Rings",),
    "sweeping": ("sweep",),
}


def __getattr__(name: str) -> Any:
    if name == "external":
        return import_module("emgraph.external")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"emgraph.{module}"), name)
    raise AttributeError(f"module 'emgraph' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "external"]
