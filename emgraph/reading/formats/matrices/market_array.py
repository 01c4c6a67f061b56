"""Matrix Market's dense form: one value a line, column by column."""

from collections.abc import Iterator

import numpy as np

from emgraph.external.arrow import to_numpy
from emgraph.reading.bytes.text import Text
from emgraph.reading.formats.graph_files.declared import check_entries
from emgraph.reading.formats.matrices.cells import warn_of_fullness
from emgraph.reading.formats.matrices.shapes import cell_value
from emgraph.reading.formats.tokens import TokenReader
from emgraph.reading.label_arrays import interleaved
from emgraph.reading.pieces import Piece


def array_entries(text: Text, line: int, height: int, width: int, skew: bool) -> Iterator[Piece]:
    """The cells that are not zero, below the size ``line``.

    A symmetric matrix stores its lower triangle, and a ``skew`` one leaves out the diagonal too.
    """
    symmetric, side = text.request.reading.symmetric, height - skew
    total = side * (side + 1) // 2 if symmetric else height * width
    text.skip_head(line)
    reader, done, links = TokenReader(text, comments=b"%"), 0, 0
    for tokens in reader:
        try:
            values = to_numpy(tokens.spellings(np.arange(tokens.size)).cast("float64"))
        except ValueError:
            words = (tokens.word(at).decode("latin-1") for at in range(tokens.size))
            faulty = np.array([cell_value(word) is None for word in words])
            raise reader.error(tokens, faulty, "expected a number, found {}") from None
        if done + tokens.size > total:
            raise text.error(line, f"more values follow than the {total:,} that are declared")
        at = np.flatnonzero((values != 0) & np.isfinite(values))
        if symmetric:  # Counted from the end, the columns have 1, 2, 3, ... cells.
            after = total - 1 - done - at
            back = ((np.sqrt(8 * after + 1) - 1) // 2).astype(np.int64)
            columns, rows = side - 1 - back, height - 1 - (after - back * (back + 1) // 2)
        else:
            columns, rows = np.divmod(done + at, height)
        done, links = done + tokens.size, links + int(np.count_nonzero(rows != columns))
        weights = text.request.selection and values[at]
        yield Piece(interleaved(rows + 1, columns + 1), weights=weights, lines=tokens.lines[at])
    check_entries(text, line, total, done, "values")
    if 2 < links == total - min(height, width) * (not skew) and not text.request.filtered:
        warn_of_fullness(text.request, text.name)
