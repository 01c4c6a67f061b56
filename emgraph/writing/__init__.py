"""Results on their way out: text, CSV, JSON, Parquet, XML graphs, Arrow batches and Python rows."""

from emgraph.writing.atomic import atomic_file, check_writable
from emgraph.writing.destination import Target, format_of, in_format
from emgraph.writing.layout import Layout
from emgraph.writing.output import write, write_batches, write_graph
from emgraph.writing.record_batches import schema, to_batch, to_batches, to_python

__all__ = [
    "Layout",
    "Target",
    "atomic_file",
    "check_writable",
    "format_of",
    "in_format",
    "schema",
    "to_batch",
    "to_batches",
    "to_python",
    "write",
    "write_batches",
    "write_graph",
]
