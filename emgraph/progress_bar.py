"""The line of progress: what it says, and the observer that ``progress=True`` draws it with."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any, NamedTuple

from emgraph.errors import UsageError

Observer = Callable[[str, int, int | None, str], Any]

BOUNDS = "bounds"
"""The unit of an update that is no phase: it gives the best value so far, and an upper bound."""

_REDRAW_SECONDS = 0.2
_STALE_SECONDS = 2.0


class _Phase(NamedTuple):
    name: str
    done: int
    total: int | None
    unit: str
    began: float
    updated: float


class ProgressLine:
    """Follows the phases of a run, and chooses the one to show."""

    def __init__(self) -> None:
        self._phases: dict[str, _Phase] = {}
        self._shown: _Phase | None = None
        self._bounds = ""

    def update(self, name: str, done: int, total: int | None, unit: str) -> None:
        if unit == BOUNDS:
            self._bounds = "" if done == total else f"; {name} {done}, at most {total}"
            return
        if name == "write" and not total and self._shown is not None:
            return
        # The phases of a search alternate, and share one measure of work and one clock.
        key = unit if unit == "work" else name
        now, last = monotonic(), self._phases.get(key)
        began = last.began if last and last.total == total and last.done <= done else now
        self._phases[key] = phase = _Phase(name, done, total, unit, began, now)
        # A phase that knows its share stays up while short inner phases come and go.
        shown = self._shown
        under_way = (
            shown and shown.done < (shown.total or 0) and now < shown.updated + _STALE_SECONDS
        )
        if not under_way or (shown and shown.name == name) or unit == "work":
            self._shown = phase

    def text(self) -> str:
        """The line as it stands, to fit standard error. It is empty before the first update."""
        return "" if self._shown is None else _meter(self._shown, self._bounds)


def _meter(phase: _Phase, remark: str) -> str:
    from tqdm import tqdm

    width = 80
    with suppress(OSError, ValueError, AttributeError):
        width = os.get_terminal_size(sys.stderr.fileno()).columns or width
    if phase.unit == "work":
        layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
    elif phase.total:
        layout = "{desc} {percentage:3.0f}%|{bar}| {rate_noinv_fmt}, {remaining} left"
    else:
        layout = "{desc} {n_fmt}{unit}, {rate_noinv_fmt}" if phase.done else "{desc} {elapsed}"
    return tqdm.format_meter(
        min(phase.done, phase.total or phase.done),
        phase.total,
        monotonic() - phase.began,
        ncols=min(width - 1, 100),
        prefix=phase.name,
        ascii="utf" not in (getattr(sys.stderr, "encoding", None) or "").lower(),
        unit="B" if phase.unit in ("B", "bytes") else f" {phase.unit}".rstrip(),
        unit_scale=True,
        bar_format=layout + remark,
    )


class ProgressBar:
    """An observer that draws on standard error.

    It uses only carriage returns, which notebooks and terminals both understand. It draws from the
    calling thread, because a notebook gives another thread's output to whichever cell is running.
    """

    def __init__(self) -> None:
        self._line = ProgressLine()
        self._width = 0
        self._due = 0.0

    def __call__(self, name: str, done: int, total: int | None, unit: str) -> None:
        self._line.update(name, done, total, unit)
        if monotonic() >= self._due:
            self._draw(self._line.text())
            self._due = monotonic() + _REDRAW_SECONDS

    def erase(self) -> None:
        """Leave the line free for the user's own output, until the next update."""
        if self._width:
            self._draw("", end="\r")

    def _draw(self, text: str, end: str = "") -> None:
        if sys.stderr is not None:
            with suppress(OSError, ValueError):
                print("\r" + text.ljust(self._width), end=end, file=sys.stderr, flush=True)
        self._width = len(text)


@contextmanager
def observing(progress: Observer | bool | None) -> Iterator[Observer | None]:
    """The observer that a ``progress`` keyword asks for. A bar is erased when the block ends."""
    if progress is not None and not isinstance(progress, bool) and not callable(progress):
        raise UsageError(f"progress must be True, False or a function, not {progress!r}.")
    if progress is not True:
        yield progress or None
        return
    bar = ProgressBar()
    try:
        yield bar
    finally:
        bar.erase()
