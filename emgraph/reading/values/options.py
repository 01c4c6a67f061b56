"""From the options that choose rows and columns to their ``Selection``."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from emgraph.reading.bytes.files import source_files
from emgraph.reading.pieces import Piece, Reading
from emgraph.reading.request import Request
from emgraph.reading.values.checked_options import Columns, value_options

__all__ = ["Columns", "attach_selection"]


def attach_selection(
    request: Request, source: Any, read: Callable[[Request], Iterator[Piece]], **selecting: Any
) -> None:
    """Give a request its selection, unless all rows and no columns are wanted.

    ``selecting`` are the keywords of ``value_options``. ``read`` starts to read ``source``, which
    the selection does a second time if it has to look ahead.
    """
    options = value_options(**selecting)
    request.filtered = options.where is not None
    if not (
        options.definitions or options.where or options.roles or options.keep or options.needed
    ):
        return
    from emgraph.reading.formats.objects.matrix_frames import is_frame
    from emgraph.reading.values.selector import Selector

    untouched = replace(request)

    def again(prepare: Callable[[Request], None]) -> Iterator[Piece]:
        second = replace(untouched, reading=Reading(request.reading.name))
        prepare(second)
        return read(second)

    is_store = request.reading.format == "store"
    repeatable = is_store or source_files(source) or is_frame(source)
    request.selection = Selector(request, options, again if repeatable else None)
