"""The vertices that a query names: by their labels, or in files."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emgraph.api.dataset import Dataset
from emgraph.errors import InputError, UsageError
from emgraph.store.labels import LabelTable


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


def ids_of(labels: LabelTable, named: Any) -> list[int]:
    """The ids of one label, or of several."""
    is_one = isinstance(named, str | bytes) or not isinstance(named, Iterable)
    wanted = [named] if is_one else list(named)
    return labels.ids_of(wanted) if wanted else []


def seeds_of(dataset: Dataset, through: Any = None, through_file: Any = None) -> np.ndarray | None:
    """``seed_ids`` as uint32. The caller reserves their memory."""
    ids = seed_ids(dataset.labels, through, through_file)
    return None if ids is None else np.array(ids, np.uint32)


def seed_ids(
    labels: "LabelTable", through: Any = None, through_file: Any = None
) -> list[int] | None:
    """The distinct ids, ascending, of one label or several and of those in some files.

    None if neither is given. An empty list of labels gives no ids, and so selects nothing.
    """
    if through is None and through_file is None:
        return None
    ids = set(() if through is None else ids_of(labels, through))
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
