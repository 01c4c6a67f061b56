"""Where the bytes of a result go."""

import bz2
import gzip
import io
import lzma
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from emgraph.errors import UsageError, storage_errors
from emgraph.writing.atomic import atomic_file
from emgraph.writing.destination import Target, format_of, path_of, place_of, warn_of_foreign_name


def _compress(data: bytes | memoryview, codec: str) -> bytes:
    """One member of a compressed stream. All four formats allow members to be concatenated."""
    if codec == ".gz":
        return gzip.compress(data, compresslevel=1, mtime=0)
    if codec == ".bz2":
        return bz2.compress(data, compresslevel=3)
    if codec == ".xz":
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
    place, path, (kind, codec) = place_of(target), path_of(target), format_of(target)
    if path is not None:
        warn_of_foreign_name(target)
        with atomic_file(path) as file:
            sink = Sink(file, path, codec, count)
            yield sink
            if codec and not sink.position:
                sink.write(b"")
        return
    stream: Any = place
    name = str(getattr(place, "name", "the output"))
    if place is None or place == "-":
        sys.stdout.flush()
        stream, name = getattr(sys.stdout, "buffer", sys.stdout), "standard output"
    elif not hasattr(place, "write"):
        raise UsageError(f"the output must be a path or an open file, not {place!r}.")
    if kind == "parquet" and isinstance(stream, io.TextIOBase):
        raise UsageError(f"Parquet is binary, but {name} is open for text.")
    sink = Sink(stream, name, None, count)
    yield sink
    sink.flush()
