"""External-memory primitives that count their I/Os in the (M, B, D) model.

The names exported here are public. The layer knows nothing of graphs.
"""

from emgraph.external.join import merge_join
from emgraph.external.ledger import IOCounts, Ledger
from emgraph.external.machine import Machine
from emgraph.external.model import Model
from emgraph.external.runs import Run, RunWriter
from emgraph.external.sorting import sort

__all__ = ["IOCounts", "Ledger", "Machine", "Model", "Run", "RunWriter", "merge_join", "sort"]
