"""Rows that lack an end, and ``--skip-missing``."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from emgraph.external.arrow import to_mask
from emgraph.reading.request import Request

if TYPE_CHECKING:
    from emgraph.reading.values.selection import Chosen

MISSING_WORDS = ("\\N", "NULL", "NA", "NaN", "None", "#N/A")
SKIP_ADVICE = "To drop such rows, use --skip-missing."


def count_skipped(request: Request, count: int) -> None:
    """Add to the summary's count of the rows that were dropped."""
    if request.skip_missing:
        request.skipped_rows += count
        rows = "1 row" if request.skipped_rows == 1 else f"{request.skipped_rows:,} rows"
        request.reading.choices["skipped"] = f"{rows} with a missing end"


def choose_rows(
    request: Request,
    arrays: Sequence[Any],
    present: np.ndarray,
    place: Callable[[int], str],
    textual: Callable[[int], bool],
) -> "Chosen":
    """``Selection.choose`` among the rows whose ends are ``present``.

    The others keep their numbers, but their values are never looked at.
    """
    assert request.selection is not None
    if not request.skip_missing:
        return request.selection.choose(arrays, len(present), place, textual)
    stay, first = np.flatnonzero(present), request.data_rows + 1
    request.data_rows += len(present)
    count_skipped(request, len(present) - len(stay))
    if len(stay) < len(present):
        arrays = [array.filter(to_mask(present)) for array in arrays]
    chosen = request.selection.choose(
        arrays, len(stay), lambda at: place(int(stay[at])), textual, numbers=first + stay
    )
    mask = np.zeros(len(present), bool)
    mask[stay] = chosen.mask
    return chosen._replace(mask=mask)
