"""Seeded graphs of any size, streamed in bounded memory."""

import os
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from emgraph.generators.catalogue import KINDS, recipe
from emgraph.generators.edge_lists import rows, write_rows
from emgraph.generators.payments import payment_chunks, write_payments
from emgraph.progress_bar import Observer, observing
from emgraph.writing import in_format

__all__ = ["KINDS", "edge_chunks", "generate"]


def edge_chunks(kind: str, *, seed: int = 0, **parameters: Any) -> Iterator["np.ndarray"]:
    """The rows that ``generate`` would write, as uint64 arrays of shape (k, 2)."""
    if kind == "payments":
        chunks = payment_chunks(recipe(kind, seed=seed, **parameters))
        return (np.column_stack(chunk[:2]) for chunk in chunks)
    return rows(recipe(kind, seed=seed, **parameters))


def generate(
    kind: str,
    output: str | os.PathLike[str] | IO[Any] | None,
    *,
    seed: int = 0,
    output_format: str | None = None,
    progress: Observer | bool | None = None,
    **parameters: Any,
) -> int:
    """Write a random or a well-known graph as an edge list, and return the number of rows.

    kind: a kind that ``emgraph generate --help`` lists, such as "gnp", "rmat" or "payments".
    output: a path, an open file, or None for standard output.
    seed: the seed of the random choices. The same seed gives the same rows.
    output_format: "text", "csv", "json", "jsonl" or "parquet". Without it the extension decides.
    progress: whether to show a progress bar, or a function to call, as for ``load``.
    parameters: those of the kind. Every kind also takes ``copies=K`` for K disjoint copies, and
        ``scramble=True`` to spread the vertices' numbers, one to one, over 64 bits.

    Vertices are numbered from 0. One with no edge is written as the loop ``v v``, which keeps it in
    the graph. Raises UsageError for an unknown kind or a bad parameter, and StorageError if the
    file cannot be written.

    >>> generate("moon-moser", "moon-moser-9.txt", vertices=9)
    27
    """
    target, write = in_format(output, output_format), write_rows
    if kind == "payments":
        write = write_payments
    with observing(progress) as observer:
        return write(recipe(kind, seed=seed, **parameters), target, observer)
