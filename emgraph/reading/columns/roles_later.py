"""Reading a source again, when a query turns out to need columns that ``load`` did not keep."""

from collections.abc import Callable
from typing import Any

from emgraph.errors import UsageError
from emgraph.reading.bytes.files import source_files
from emgraph.reading.columns.roles import may_hold_times


class SecondReading:
    """Holds on to a source that can be read twice: files, or a frame that seems to have times.

    ``stamp`` gives what changes when files do. Other objects are not kept alive.
    """

    def __init__(self, source: Any, stamp: Callable[[Any], Any]) -> None:
        self._source = source if source_files(source) or _may_hold_times(source) else None
        self._stamp, self._first_stamp = stamp, stamp(source_files(source))

    def source(self, missing: list[str]) -> Any:
        """The source as it was, or else an error that says how to keep the ``missing`` roles."""
        if self._source is None:
            raise not_kept(missing, "")
        if self._stamp(source_files(self._source)) != self._first_stamp:
            raise not_kept(missing, ", and its input has changed since")
        return self._source


def _may_hold_times(source: Any) -> bool:
    return may_hold_times(source)


def not_kept(roles: list[str], cause: str) -> UsageError:
    keywords = ", ".join(f'{role}="COLUMN"' for role in roles)
    options = " and ".join(f"--{role}" for role in roles)
    return UsageError(
        f"rings need each row's {' and '.join(roles)}, which the graph did not keep{cause}.\n"
        f"Load it with load(..., {keywords}), or give {options}."
    )
