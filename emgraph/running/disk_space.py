"""A warning, before a listing starts, that it will not fit where it is going."""

import os
import stat
import sys
from contextlib import suppress
from typing import Any
from warnings import warn

from emgraph.running.root_search import RootSearch
from emgraph.writing.destination import Target, format_of, path_of, place_of

_BEST_COMPRESSION = 20
_ALWAYS_ESTIMATED = 10**9
"""Under ``--model``, a listing that may exceed this many bytes is always estimated, even if the
disk has room for more. The I/O counts then do not depend on the free space."""


def free_bytes(target: Target) -> int | None:
    """The room on the disk of a file, be it named or open. None for a pipe, a device or memory."""
    path, stream = path_of(target), place_of(target)
    with suppress(OSError, ValueError, AttributeError):
        place: Any
        if path is None:
            file: Any = sys.stdout if stream is None or stream == "-" else stream
            place = file.fileno()
        else:
            place = path if os.path.exists(path) else os.path.dirname(os.path.realpath(path))
        if stat.S_IFMT(os.stat(place).st_mode) in (stat.S_IFREG, stat.S_IFDIR):
            disk = os.statvfs(place)
            return disk.f_bavail * disk.f_frsize if disk.f_blocks else None
    return None


def warn_unless_it_fits(search: RootSearch, target: Target, tree: bool = False) -> None:
    if (free := free_bytes(target)) is None:
        return
    kind, codec = format_of(target)
    compact = tree or kind == "parquet" or codec is not None
    room = free * _BEST_COMPRESSION if compact else free
    least = min(room, _ALWAYS_ESTIMATED) if search.machine.budget.modelled else room
    if (nbytes := search.text_bytes(least)) is not None and nbytes > room:
        warn(
            f"the listing will take about {_gigabytes(nbytes)} as text, and the disk of "
            f"{path_of(target) or 'the output'} has {_gigabytes(free)} free."
            + " Even compressed, it is unlikely to fit." * compact
            + "\nCount the results instead, or ask for fewer.",
            stacklevel=1,
        )


def _gigabytes(nbytes: int) -> str:
    return f"{nbytes / 1e9:,.0f} GB" if 1e11 <= nbytes < 1e18 else f"{nbytes / 1e9:.3g} GB"
