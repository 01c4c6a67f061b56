"""Where the bytes of a result go, and what the file's name says about their format."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

from emgraph.errors import UsageError, storage_errors
from emgraph.writing.atomic import atomic_file

Target: TypeAlias = str | os.PathLike[str] | IO[Any] | None
"""A path, an open file, or standard output as None or "-"."""

_CODECS = (".gz", ".bz2", ".xz", ".zst")
_FORMATS = {".parquet": "parquet", ".jsonl": "jsonl", ".ndjson": "jsonl"}


def format_of(target: Target) -> tuple[str, str | None]:
    """The format ("text", "jsonl" or "parquet") and compression suffix that a name asks for."""
    if not isinstance(target, str | os.PathLike):
        return "text", None
    stem, suffix = os.path.splitext(os.fspath(target).lower())
    if suffix not in _CODECS:
        return _FORMATS.get(suffix, "text"), None
    inner = _FORMATS.get(Path(stem).suffix, "text")
    if inner == "parquet":
        raise UsageError(f"{target}: Parquet is compressed already. Leave out {suffix}.")
    return inner, suffix


def _compress(data: bytes | memoryview, codec: str) -> bytes:
    """One member of a compressed stream. All four formats allow members to be concatenated."""
    if codec == ".gz":
        import gzip

        return gzip.compress(data, compresslevel=1, mtime=0)
    if codec == ".bz2":
        import bz2

        return bz2.compress(data, compresslevel=3)
    if codec == ".xz":
        import lzma

        return lzma.compress(data, preset=0)
    import pyarrow as pa

    return pa.Codec("zstd").compress(data, asbytes=True)


class Sink:
    """Compresses, writes and counts blocks of bytes."""

    def __init__(
        self, file: IO[Any], name: str, codec: str | None, count: Callable[[int], object] | None
    ) -> None:
        self._file, self._name, self._codec, self._count = file, name, codec, count
        self.position = 0

    def write(self, data: bytes | memoryview) -> None:
        rest = memoryview(_compress(data, self._codec) if self._codec else data)
        size = rest.nbytes
        with storage_errors(self._name):
            if isinstance(self._file, io.TextIOBase):
                self._file.write(str(rest, "utf-8"))
            else:
                while rest and (taken := self._file.write(rest)) is not None:
                    rest = rest[taken:]
        self.position += size
        if self._count is not None:
            self._count(size)

    def flush(self) -> None:
        with storage_errors(self._name):
            self._file.flush()


@contextmanager
def open_sink(target: Target, count: Callable[[int], object] | None = None) -> Iterator[Sink]:
    """Open ``target``. A path gets its file only if the block ends without an error."""
    if target is None or target == "-":
        sys.stdout.flush()
        sink = Sink(getattr(sys.stdout, "buffer", sys.stdout), "standard output", None, count)
    elif isinstance(target, str | os.PathLike):
        codec = format_of(target)[1]
        with atomic_file(target) as file:
            sink = Sink(file, os.fspath(target), codec, count)
            yield sink
            if codec and not sink.position:
                sink.write(b"")
        return
    elif hasattr(target, "write"):
        sink = Sink(target, str(getattr(target, "name", "the output")), None, count)
    else:
        raise UsageError(f"the output must be a path or an open file, not {target!r}.")
    yield sink
    sink.flush()
