"""From a path, a folder, a glob or a list of these to the files that it names."""

import glob
import os
import re
from fnmatch import fnmatch
from pathlib import Path

from emgraph.errors import InputError
from emgraph.reading.bytes.patterns import is_reached, pattern_of
from emgraph.reading.formats.tables.delta_log import column_names, live_files

STANDARD_INPUT = "-"

_NOT_DATA = re.compile(r"[._].*|(readme|license|licence)(\..*)?|.*\.crc", re.IGNORECASE)


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def paths_of(source: object) -> list[str] | None:
    """The files of a source in reading order, or None for an object in memory."""
    if isinstance(source, str | os.PathLike):
        return _expand(os.fsdecode(source))
    if isinstance(source, list | tuple) and source and all(map(is_path, source)):
        return [path for part in source for path in _expand(os.fsdecode(part))]
    return None


def source_files(source: object) -> list[Path] | None:
    """The regular files that a source names, or None if it is not made of such files alone."""
    paths = paths_of(source)
    if paths is None or any(path == STANDARD_INPUT or not os.path.isfile(path) for path in paths):
        return None
    # A database's latest changes may be in its write-ahead log alone.
    logs = [os.path.realpath(path) + end for path in paths for end in ("-wal", ".wal")]
    return [*map(Path, paths), *map(Path, filter(os.path.isfile, logs))]


def source_bytes(source: object) -> int | None:
    """How many bytes there are to read, if that is known beforehand."""
    files = source_files(source)
    return None if files is None else sum(file.stat().st_size for file in files)


def would_be_part(source: str, path: str) -> bool:
    """Whether a new file at ``path`` would be read as a part of a folder or a pattern."""
    return not _NOT_DATA.fullmatch(os.path.basename(path)) and is_reached(source, path, _is_hidden)


def _expand(path: str) -> list[str]:
    if path == STANDARD_INPUT:
        return [path]
    if not os.path.lexists(path):
        path = os.path.expanduser(path)
    if os.path.isdir(path):
        parts = _parts(path)
        if not parts:
            raise InputError(f"{path}: the folder holds no data files.")
        return parts
    if os.path.lexists(path):
        return [path]
    if re.match(r"\w+://", path):
        raise InputError(f"{path}: addresses are not fetched.\nDownload the file, or pipe it in.")
    if not re.search(r"[*?[]", path):
        raise InputError(f"{path}: no such file or folder.")
    parts = _matches(pattern_of(path))
    if not parts:
        raise InputError(f"{path}: no file matches the pattern.")
    return parts


def _is_hidden(folder: str) -> bool:
    """As in Spark, ``_temporary`` is hidden, but the partition ``_day=1`` is not.

    So is what ``--work-dir`` keeps, in case that lies among the parts.
    """
    return (
        folder.startswith(".")
        or folder == "emgraph-work"
        or (folder.startswith("_") and "=" not in folder)
    )


def _matches(pattern: str) -> list[str]:
    """The files that a glob names. A wildcard never matches a hidden folder's leading . or _."""
    steps = pattern.split(os.sep)
    spelt = [step for step in steps if _is_hidden(step)]
    live: dict[str, set[str] | None] = {}
    parts: dict[tuple[str, str], str] = {}
    for match in sorted(glob.glob(pattern, recursive=True)):
        is_folder = os.path.isdir(match)
        folders = (match if is_folder else os.path.dirname(match)).split(os.sep)
        if any(_is_hidden(f) and not any(fnmatch(f, step) for step in spelt) for f in folders):
            continue
        if is_folder or not _NOT_DATA.fullmatch(os.path.basename(match)):
            for part in _parts(match) if is_folder else [match]:
                if _is_live(os.path.abspath(part), live):
                    home, name = os.path.split(part)
                    parts.setdefault((os.path.realpath(home), name), part)
    return list(parts.values())


def _is_live(path: str, tables: dict[str, set[str] | None]) -> bool:
    """False for a file that a Delta table above it has dropped. ``tables`` is a cache."""
    if (folder := _above_partitions(path)) not in tables:
        tables[folder] = set(_live_files(folder)) if _is_delta_table(folder) else None
    live = tables[folder]
    return live is None or path in live


def _above_partitions(path: str) -> str:
    folder = os.path.dirname(path)
    while "=" in os.path.basename(folder):
        folder = os.path.dirname(folder)
    return folder


def declared_columns(path: str, tables: dict[str, list[str]]) -> list[str]:
    """The columns of the Delta table that a file belongs to, if any. ``tables`` is a cache."""
    folder = _above_partitions(os.path.abspath(path))
    if folder not in tables and os.path.isfile(path) and _is_delta_table(folder):
        tables[folder] = column_names(folder)
    return tables.get(folder, [])


def _is_delta_table(folder: str) -> bool:
    return os.path.isdir(os.path.join(folder, "_delta_log"))


def _live_files(folder: str) -> list[str]:
    return live_files(folder)


def _parts(folder: str) -> list[str]:
    """The files under a folder, without hidden ones and markers such as ``_SUCCESS``."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}.")

    parts, seen, live = [], {os.path.realpath(folder)}, dict[str, set[str] | None]()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        _refuse_other_versioned_tables(parent, folders)
        if "_delta_log" in folders:
            parts += _live_files(parent)
            folders.clear()
            continue
        named = sorted((os.path.islink(os.path.join(parent, name)), name) for name in folders)
        folders.clear()
        for _, name in named:  # A link may lead to a folder that is read anyway, or to one above.
            real = os.path.realpath(os.path.join(parent, name))
            if not (_is_hidden(name) or real in seen or _is_above(real, folder)):
                seen.add(real)
                folders.append(name)
        paths = (os.path.join(parent, name) for name in files if not _NOT_DATA.fullmatch(name))
        parts += [path for path in paths if _is_live(os.path.abspath(path), live)]
    return sorted(parts)


def _is_above(real: str, folder: str) -> bool:
    return Path(os.path.realpath(folder)).is_relative_to(real)


def _refuse_other_versioned_tables(parent: str, folders: list[str]) -> None:
    metadata = os.path.join(glob.escape(parent), "metadata", "*.metadata.json")
    iceberg = "metadata" in folders and glob.glob(metadata)
    if iceberg or ".hoodie" in folders:
        raise InputError(
            f"{parent}: this is {'an Iceberg' if iceberg else 'a Hudi'} table, whose files also "
            "hold deleted rows.\nExport its rows as Parquet."
        )
