"""Where a result goes, and in which format: the one that was named, or else its file's."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias

from emgraph.errors import UsageError
from emgraph.suggestions import unknown

Place: TypeAlias = str | os.PathLike[str] | IO[Any] | None
"""A path, an open file, or standard output as None or "-"."""

OUTPUT_FORMATS = ("text", "csv", "json", "jsonl", "parquet")
_CODECS = (".gz", ".bz2", ".xz", ".zst")
_SUFFIXES = {f".{name}": name for name in OUTPUT_FORMATS} | {".ndjson": "jsonl"}


@dataclass(eq=False, repr=False)
class Destination:
    """A place whose format is settled, whatever its name. If it is a path, it serves as one."""

    place: Place
    format: str

    def __fspath__(self) -> str:
        return os.fspath(self.place)  # type: ignore[arg-type]

    def __str__(self) -> str:
        return path_of(self) or str(getattr(self.place, "name", "standard output"))


Target: TypeAlias = Place | Destination


def place_of(target: Target) -> Place:
    return target.place if isinstance(target, Destination) else target


def path_of(target: Target) -> str | None:
    """The target's path, unless it is an open file or standard output."""
    place = place_of(target)
    return os.fspath(place) if isinstance(place, str | os.PathLike) and place != "-" else None


def refuse_inside_store(target: Target, store: str | os.PathLike[str]) -> None:
    """A file written into a store that is being read could replace one of its tables."""
    path = path_of(target)
    if path and Path(os.path.realpath(path)).is_relative_to(os.path.realpath(store)):
        raise UsageError(
            f"cannot write {path}: it is inside the store {store}, which is being read."
        )


def in_format(target: Target, output_format: str | None) -> Target:
    """``target`` with the format that the user named, if any."""
    if output_format is None:
        return target
    if output_format not in OUTPUT_FORMATS:
        raise UsageError(unknown("output format", output_format, OUTPUT_FORMATS))
    return Destination(place_of(target), output_format)


def format_of(target: Target) -> tuple[str, str | None]:
    """One of OUTPUT_FORMATS, and the suffix of the compression if there is one."""
    stem, suffix = os.path.splitext((path_of(target) or "").lower())
    codec = suffix if suffix in _CODECS else None
    kind = _SUFFIXES.get(os.path.splitext(stem)[1] if codec else suffix, "text")
    if isinstance(target, Destination):
        kind = target.format
    if codec and kind == "parquet":
        raise UsageError(f"{target}: Parquet is compressed already. Leave out {codec}.")
    return kind, codec


def keeping_tabs(target: Target, *, warn: bool = False) -> Target:
    """The target of a result that is documented to be text even in a .csv or a .json file."""
    kind = format_of(target)[0]
    if isinstance(target, Destination) or kind not in ("csv", "json"):
        return target
    if warn:
        warn_of_name(target, "tab-separated text", kind)
    return Destination(target, "text")


def warn_of_name(target: Target, written: str, named: str) -> None:
    warnings.warn(
        f"{target} is written as {written}, in spite of its name. For {named.upper()}, add "
        f'--output-format {named} (in a job or in Python, output_format="{named}").',
        stacklevel=2,
    )
