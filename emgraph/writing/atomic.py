"""Files that appear whole or not at all."""

import fcntl
import io
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from emgraph.errors import StorageError, UsageError, storage_errors

_DESCRIPTOR = r"/dev/(stdout|stderr|fd/\d+)|/proc/[^/]+/fd/\d+"
_LONGEST_STEM = 200


class _RawFile(io.FileIO):
    """Names the output in its own failures, and so leaves the caller's other OSErrors alone."""

    def __init__(self, descriptor: int, shown: Path) -> None:
        super().__init__(descriptor, "w")
        self._shown = shown

    def write(self, data: Any) -> int:
        with storage_errors(self._shown):
            return super().write(data)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise UsageError if ``atomic_file(path)`` is bound to fail. Nothing is created."""
    if not os.fspath(path):
        raise UsageError("the name of the output file is empty.")
    real = Path(os.path.realpath(path))
    if os.path.isdir(path) or os.fspath(path).endswith(os.sep):
        problem = "it is a folder"
    elif os.path.exists(path) and not os.access(path, os.W_OK):
        problem = "permission denied"
    elif _is_stream(Path(path)):
        return
    elif not os.path.isdir(real.parent):
        problem = f"there is no folder {real.parent}"
    elif not os.access(real.parent, os.W_OK | os.X_OK):
        problem = f"no permission to create files in {real.parent}"
    elif len(os.fsencode(real.name)) > os.pathconf(real.parent, "PC_NAME_MAX"):
        problem = "the name is too long"
    else:
        return
    raise UsageError(f"cannot write {os.fspath(path)}: {problem}.")


@contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of ``path`` when the block ends without an error.

    Until then the bytes go to a hidden file beside it. That file has a fixed name, so the next
    writer takes over what a killed one left. A symbolic link is followed, and a device or a pipe
    is written directly.
    """
    check_writable(path)
    path = Path(path)
    if _is_stream(path):
        with storage_errors(path):
            descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
        with _buffered(descriptor, path) as file:
            yield file
        return

    real = Path(os.path.realpath(path))
    partial = _partial_name(real)
    with storage_errors(path):
        descriptor = _claim(partial, path)
    with _buffered(descriptor, path) as file:
        try:
            with storage_errors(path):
                os.ftruncate(descriptor, 0)
                with suppress(FileNotFoundError, PermissionError):
                    os.fchmod(descriptor, stat.S_IMODE(real.stat().st_mode))
            yield file
            file.flush()
            with storage_errors(path):
                os.fsync(descriptor)
                os.replace(partial, real)
        except BaseException:
            with suppress(OSError):
                partial.unlink()
            raise


@contextmanager
def _buffered(descriptor: int, shown: Path) -> Iterator[BinaryIO]:
    """After a failure the buffer is dropped, since flushing it could block or fail again."""
    with _RawFile(descriptor, shown) as raw:
        file = io.BufferedWriter(raw)
        yield file
        file.flush()


def _is_stream(path: Path) -> bool:
    if re.fullmatch(_DESCRIPTOR, os.path.abspath(path)):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def _partial_name(path: Path) -> Path:
    stem, encoded = path.name, os.fsencode(path.name)
    if len(encoded) > _LONGEST_STEM:
        stem = f"{stem[:40]}-{zlib.crc32(encoded):08x}"
    return path.with_name(f".{stem}.emgraph-partial")


def _claim(partial: Path, shown: Path) -> int:
    """Open and lock ``partial``, again if its last writer renamed it in the meantime."""
    while True:
        descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise StorageError(f"cannot write {shown}: another run is writing it.") from None
        except OSError:
            return descriptor  # Some network file systems have no locks.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), partial.stat()):
                return descriptor
        os.close(descriptor)
