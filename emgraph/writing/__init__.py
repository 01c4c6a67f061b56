"""Results on their way out: text, JSON Lines, Parquet, Arrow batches and Python rows."""

from emgraph.writing.atomic import atomic_file, check_writable
from emgraph.writing.layout import Layout
from emgraph.writing.output import write
from emgraph.writing.record_batches import schema, to_batch, to_batches, to_python
from emgraph.writing.tree import read_tree

__all__ = [
    "Layout",
    "atomic_file",
    "check_writable",
    "read_tree",
    "schema",
    "to_batch",
    "to_batches",
    "to_python",
    "write",
]
