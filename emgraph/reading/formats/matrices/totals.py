"""The row and the column of sums that a pivot table has at its end."""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from emgraph.reading.formats.matrices.shapes import TOTALS, Block, MatrixShape
from emgraph.reading.quoting import shown


def without_totals(
    shape: MatrixShape, blocks: Iterator[Block], warn: Callable[[str], None]
) -> tuple[MatrixShape, Iterator[Block]]:
    """A vertex may be called Total too, so the cells must really be the sums."""

    def is_sum(label: str, what: str, cells: np.ndarray, sums: np.ndarray) -> bool:
        found = bool(np.allclose(np.nan_to_num(cells), sums, rtol=1e-3) and sums.any())
        fate = "holds sums, and was left out." if found else "was read as a vertex."
        warn(f"the {what} {shown(label)} {fate}" + " If it holds totals, delete it." * (not found))
        return found

    def rows(blocks: Iterator[Block], width: int) -> Iterator[Block]:
        sums = np.zeros(width)
        for values, names in blocks:
            values = values[:, :width]
            for at, name in enumerate(names or ()):
                if TOTALS.fullmatch(name) and names:
                    if is_sum(name, "row", values[at], sums + np.nansum(values[:at], axis=0)):
                        values, names = np.delete(values, at, 0), [*names[:at], *names[at + 1 :]]
                    break
            if names:
                sums += np.nansum(values, axis=0)
            yield values, names

    if shape.columns and TOTALS.fullmatch(shape.columns[-1]) and (first := next(blocks, None)):
        cells, blocks = first[0], chain([first], blocks)
        if is_sum(shape.columns[-1], "column", cells[:, -1], np.nansum(cells[:, :-1], axis=1)):
            shape = shape._replace(width=shape.width - 1, columns=shape.columns[:-1])
    return shape, rows(blocks, shape.width)
