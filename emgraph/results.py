"""The lazy results of a graph's queries."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

from emgraph.external import Machine
from emgraph.formats import writing
from emgraph.formats.writing.sink import Target
from emgraph.queries.clique_search import CliqueSearch
from emgraph.rows import LabelledRows

Chunks = Generator[LabelledRows, None, None]


class Result:
    """Rows that are produced as they are consumed. Stopping early stops the work.

    Iterate over it, ``write`` it, or hand it to anything that reads the Arrow stream interface.
    Each use runs the query again, and needs the graph to be open.
    """

    def __init__(self, machine: Machine, layout: writing.Layout, chunks: Callable[[], Chunks]):
        self._machine, self._layout, self._chunks = machine, layout, chunks

    def _delivered(self) -> None:
        """Called when the last row has reached the user."""

    def __iter__(self) -> Iterator[Any]:
        with closing(self._chunks()) as chunks:
            for chunk in chunks:
                yield from writing.to_python(chunk, self._layout)
        self._delivered()

    def write(self, target: Target = None) -> int:
        """Write the rows to a path, an open file or standard output, and return their number.

        A path's extension picks the format: ``.parquet``, ``.jsonl``, or else text. The file
        appears whole or not at all.
        """
        with closing(self._chunks()) as chunks:
            return writing.write(chunks, self._layout, target, self._machine)

    def __arrow_c_schema__(self) -> object:
        return writing.schema(self._layout).__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        import pyarrow as pa

        def batches() -> Iterator[Any]:
            with closing(self._chunks()) as chunks:
                for chunk in chunks:
                    yield from writing.to_batches(chunk, self._layout)
            self._delivered()

        reader = pa.RecordBatchReader.from_batches(writing.schema(self._layout), batches())
        return reader.__arrow_c_stream__(requested_schema)


class Cliques(Result):
    """Maximal cliques, each a list of labels; with attributes, pairs (clique, attributes)."""

    def __init__(self, machine: Machine, search: CliqueSearch, chunks: Callable[[], Chunks]):
        super().__init__(machine, search.layout, chunks)
        self._search = search

    def _delivered(self) -> None:
        self._search.discard_listing()

    def write(self, target: Target = None, *, tree: bool = False) -> int:
        """As ``Result.write``. With ``tree``, in the compact form that ``read_tree`` reads."""
        with closing(self._chunks()) as chunks:
            rows = self._search.write(chunks, target, tree)
        self._delivered()
        return rows


class Ordering(Result):
    """The labels, first removed first. No vertex has more than ``delta`` later neighbours."""

    method: str
    delta: int
    rounds: int


class Cores(Result):
    """Pairs (label, core number). The greatest core number is the ``degeneracy``."""

    degeneracy: int
