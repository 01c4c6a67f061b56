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

TYPED_FORMATS = ("json", "jsonl", "parquet")
"""The formats that tell an integer label from text."""
_TABLE_FORMATS = ("text", "csv", *TYPED_FORMATS)
GRAPH_FORMATS = ("graphml", "gexf")
"""The formats that only a result made of edges can have."""
OUTPUT_FORMATS = (*_TABLE_FORMATS, *GRAPH_FORMATS)

_CODECS = (".gz", ".bz2", ".xz", ".zst")
_SUFFIXES = {name: name for name in _TABLE_FORMATS} | {"ndjson": "jsonl"}
_GRAPH_RESULTS = "edges, --subgraph and rings --per-row"
_NEVER_WRITTEN = (
    "gml dot gv net paj mtx sif xgmml cyjs cx gdf tgf xml yaml yml "
    "xlsx xls ods docx pdf png jpg jpeg gif svg html htm "
    "npy npz mat rds pkl pickle h5 hdf5 arrow feather orc avro pq db sqlite sqlite3 duckdb "
    "zip tar tgz 7z lz4"
)
"""Suffixes that promise some other format."""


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


def in_format(target: Target, output_format: str | None, *, is_graph: bool = False) -> Target:
    """``target`` with the format that the user named, if any.

    If the result ``is_graph``, its name may also imply one of GRAPH_FORMATS.
    """
    if output_format is None:
        suffix = _suffixes(target)[0]
        implied = is_graph and suffix in GRAPH_FORMATS and not isinstance(target, Destination)
        return Destination(place_of(target), suffix) if implied else target
    if output_format not in OUTPUT_FORMATS:
        raise UsageError(unknown("output format", output_format, OUTPUT_FORMATS))
    if output_format in GRAPH_FORMATS and not is_graph:
        raise UsageError(
            f"this result cannot be written as {output_format}. Only {_GRAPH_RESULTS} can."
        )
    return Destination(place_of(target), output_format)


def _suffixes(target: Target) -> tuple[str, str | None]:
    """The suffix that names a format, without its dot, and that of the compression, if any."""
    stem, suffix = os.path.splitext((path_of(target) or "").lower())
    codec = suffix if suffix in _CODECS else None
    return (os.path.splitext(stem)[1] if codec else suffix)[1:], codec


def format_of(target: Target) -> tuple[str, str | None]:
    """One of OUTPUT_FORMATS, and the suffix of the compression if there is one."""
    suffix, codec = _suffixes(target)
    kind = target.format if isinstance(target, Destination) else _SUFFIXES.get(suffix, "text")
    if codec and kind == "parquet":
        raise UsageError(f"{target}: Parquet is compressed already. Leave out {codec}.")
    return kind, codec


def warn_of_foreign_name(target: Target) -> None:
    """Warn if text goes to a file whose name promises a format that this result cannot have."""
    suffix = "" if isinstance(target, Destination) else _suffixes(target)[0]
    if suffix in GRAPH_FORMATS:
        why = f"Only {_GRAPH_RESULTS} write .{suffix} files."
    elif suffix in _NEVER_WRITTEN.split():
        why = f"emgraph writes no .{suffix} results. It has {', '.join(OUTPUT_FORMATS)}."
        why += " For a page with drawings, use --html." * (suffix in ("html", "png", "svg", "pdf"))
    else:
        return
    warnings.warn(f"{target} is written as text, in spite of its name. {why}", stacklevel=2)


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
