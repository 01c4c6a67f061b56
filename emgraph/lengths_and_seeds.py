"""What cycles and rings are both asked for: a range of lengths, and seeds to pass through."""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from emgraph.errors import InputError, UsageError
from emgraph.store.labels import LabelTable

Lengths = int | str | range | Sequence[int]
"""5, "5", "3-6", (3, 6) or range(3, 7)."""


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def length_range(length: Lengths, noun: str = "cycle") -> range:
    """The lengths asked for, at least one. The caller checks the shortest and the longest."""
    bounds: Any = (length, length)
    if isinstance(length, str):
        if match := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", length):
            bounds = int(match[1]), int(match[2] or match[1])
    elif isinstance(length, range) and length.step == 1:
        bounds = length.start, length.stop - 1
    elif isinstance(length, tuple | list):
        bounds = length
    if len(bounds) != 2 or not all(map(is_whole, bounds)):
        raise UsageError(
            f"the {noun} length must be a whole number, or a range such as 3-6, not {length!r}."
        )
    if bounds[0] > bounds[1]:
        raise UsageError(f"the lengths {bounds[0]}-{bounds[1]} are empty: put the shorter first.")
    return range(int(bounds[0]), int(bounds[1]) + 1)


def spelt_lengths(lengths: range) -> str:
    """For a summary: "5" or "3 to 6"."""
    return str(lengths[0]) if len(lengths) == 1 else f"{lengths[0]} to {lengths[-1]}"


def files_of(through_file: Any) -> list[Any]:
    """None, one path or several, as a list."""
    if isinstance(through_file, list | tuple):
        return list(through_file)
    return [] if through_file is None else [through_file]


def spelt_seeds(through: Sequence[object] = (), through_file: object = None) -> str:
    """For a summary: "", " through a", or " through a, b or a vertex of seeds.txt"."""
    names = list(dict.fromkeys(map(str, through)))
    if len(names) > 3:
        names = [f"any of {len(names):,} vertices"]
    names += (f"a vertex of {path}" for path in files_of(through_file))
    listed = " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
    return listed and f" through {listed}"


def seed_ids(labels: "LabelTable", through: Any, through_file: Any) -> list[int] | None:
    """The distinct ids, ascending, of one label or several and of those in some files.

    None if neither is given. An empty list of labels gives no ids, and so selects nothing.
    """
    if through is None and through_file is None:
        return None
    if through is None:
        through = []
    elif isinstance(through, str | bytes) or not isinstance(through, Iterable):
        through = [through]
    named = list(through)
    ids = set(labels.ids_of(named) if named else ())
    for path in files_of(through_file):
        lines = _lines_by_label(path)
        found = labels.find(list(lines))
        if absent := [label for label in lines if label not in found]:
            more = f" {len(absent) - 1:,} more of its labels are absent." if absent[1:] else ""
            raise InputError(
                f"{path}, line {lines[absent[0]]}: the graph has no vertex "
                f"{absent[0]!r}. The file must have one label a line, and no header.{more}"
            )
        ids.update(found.values())
    return sorted(ids)


def _lines_by_label(path: str | os.PathLike[str]) -> dict[str, int]:
    """The line on which each label first stands. Blank lines and outer blanks do not count."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"through_file must be a path, not {path!r}.")
    try:
        data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    lines: dict[str, int] = {}
    for number, line in enumerate(data.removeprefix(b"\xef\xbb\xbf").splitlines(), 1):
        try:
            lines.setdefault(line.strip().decode(), number)
        except UnicodeDecodeError:
            raise InputError(f"{path}, line {number}: the text is not UTF-8.") from None
    lines.pop("", None)
    if not lines:
        raise InputError(f"{path} names no vertex. It must have one label a line.")
    return lines
