"""External-memory primitives that count their I/Os in the (M, B, D) model.

A ``Machine`` has a memory of M items and D disks, which move blocks of B items. Data lies in a
``Run``, a sequence of records that is written once and then scanned. ``sort`` and ``merge_join``
work on runs of any size, and the ``Ledger`` counts every block that they move.

The names exported here are public. This package knows nothing of graphs.
"""

from emgraph.external.join import merge_join
from emgraph.external.ledger import IOCounts, Ledger
from emgraph.external.machine import Machine
from emgraph.external.model import Model
from emgraph.external.runs import Run, RunWriter
from emgraph.external.sorting import sort

__all__ = ["IOCounts", "Ledger", "Machine", "Model", "Run", "RunWriter", "merge_join", "sort"]
