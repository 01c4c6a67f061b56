"""From a path, a folder, a glob or a list of these to the files that it names."""

import glob
import os
import re
from pathlib import Path

from emgraph.errors import InputError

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
    return [Path(path) for path in paths]


def source_bytes(source: object) -> int | None:
    """How many bytes there are to read, if that is known beforehand."""
    files = source_files(source)
    return None if files is None else sum(file.stat().st_size for file in files)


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
    parts = []
    for match in sorted(glob.glob(path, recursive=True)):
        if os.path.isdir(match):
            parts += _parts(match)
        elif not _NOT_DATA.fullmatch(os.path.basename(match)):
            parts.append(match)
    if not parts:
        raise InputError(f"{path}: no file matches the pattern.")
    return list(dict.fromkeys(parts))


def _parts(folder: str) -> list[str]:
    """The files under a folder, without hidden ones and markers such as ``_SUCCESS``."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}.")

    parts = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith((".", "_"))]
        parts += [os.path.join(parent, name) for name in files if not _NOT_DATA.fullmatch(name)]
    return sorted(parts)
