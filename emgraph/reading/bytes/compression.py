"""Undo gzip, bzip2, xz and zstd, which are recognised by their first bytes."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from threading import get_ident
from typing import Any

from emgraph.errors import BudgetError, InputError
from emgraph.reading.bytes.streams import STEP, InputFile, Stream
from emgraph.reading.request import Request

MAX_LAYERS = 3
_USUAL_HISTORY = 1 << 23

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}


def decompressed(file: InputFile, request: Request, cleanup: ExitStack) -> Stream:
    """The content of a file, which is the file itself if it is not compressed."""
    stream: Stream = file
    name = file.name
    for _ in range(MAX_LAYERS + 1):
        head = stream.peek(16)
        codec = next((c for c, magic in _SIGNATURES.items() if re.match(magic, head)), None)
        if codec is None:
            return stream
        request.choose("compression", codec)
        history = _History(f"{name}: {codec}'s dictionary", request, cleanup)
        file.on_report += (history.reserve,)
        if codec == "zstd":
            history.begin(_history_bytes(codec, stream.peek(1024)))
        produce = (
            _zstd(stream, name) if codec == "zstd" else _Members(stream, name, codec, history).read
        )
        stream = Stream(history.counted(produce))
    raise InputError(f"{name}: compressed more than {MAX_LAYERS} times over.\nUnpack it first.")


def _damaged(name: str, codec: str, cause: str) -> InputError:
    return InputError(f"{name}: the {codec} stream {cause}.\nDownload or export the file again.")


class _Members:
    """The content of compressed streams laid end to end."""

    def __init__(self, stream: Stream, name: str, codec: str, history: "_History") -> None:
        self._stream, self._name, self._codec = stream, name, codec
        self._start: Callable[[], Any]
        self._error: type[Exception]
        if codec == "gzip":
            self._start, self._error = lambda: zlib.decompressobj(31), zlib.error
        elif codec == "bzip2":
            self._start, self._error = bz2.BZ2Decompressor, OSError
        else:

            def start() -> Any:
                size = _history_bytes(codec, stream.peek(1024))
                history.begin(size)
                return lzma.LZMADecompressor(memlimit=max(size, _USUAL_HISTORY) + (1 << 20))

            self._start, self._error = start, lzma.LZMAError
        self._member = self._start()

    def read(self, size: int) -> bytes:
        while not self._member.eof or self._next_member():
            member = self._member
            hungry = getattr(member, "needs_input", True)
            data = getattr(member, "unconsumed_tail", b"")
            if hungry and not data:
                data = self._stream.read(2 * STEP)
            try:
                content = member.decompress(data, size)
            except self._error as error:
                raise _damaged(self._name, self._codec, f"cannot be read ({error})") from None
            if content:
                return content
            if hungry and not data and not member.eof:
                raise _damaged(self._name, self._codec, "ends early, so the file is truncated")
        return b""

    def _next_member(self) -> bool:
        rest = self._member.unused_data
        while not (rest := rest.lstrip(b"\0")):
            if not (rest := self._stream.read(STEP)):
                return False
        self._stream.unread(rest)
        self._member = self._start()
        return True


class ReadOnlyFile:
    """A stream, as PyArrow wants a file that is read from start to end."""

    closed = False

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self.read = read

    def close(self) -> None:
        self.closed = True


def _zstd(stream: Stream, name: str) -> Callable[[int], bytes]:
    import pyarrow as pa

    content = pa.CompressedInputStream(pa.PythonFile(ReadOnlyFile(stream.read), mode="r"), "zstd")

    def read(size: int) -> bytes:
        try:
            return content.read(size)
        except (OSError, pa.ArrowException) as error:
            if "Truncated" in str(error):
                raise _damaged(name, "zstd", "ends early, so the file is truncated") from None
            raise _damaged(name, "zstd", f"cannot be read ({error})") from None

    return read


def _history_bytes(codec: str, head: bytes) -> int:
    """How much of its output the decoder keeps, according to the first header."""
    head = head.ljust(1024, b"\0")
    if codec == "xz":
        # The last filter of a block is LZMA2: its id, one byte of properties, then padding.
        block = head[12 : 12 + 4 * head[12]]
        found = re.search(rb"\x21\x01([\x00-\x28])\0*\Z", block)
        return (2 | found[1][0] & 1) << (found[1][0] // 2 + 11) if found else 0
    if codec == "zstd":
        if head[0] != 0x28:  # a skippable frame comes first
            head = head[8 + int.from_bytes(head[4:8], "little") :].ljust(32, b"\0")
        if not head[4] & 0x20:
            return (8 + (head[5] & 7)) << (7 + (head[5] >> 3))
        start = 5 + (0, 1, 2, 4)[head[4] & 3]
        return int.from_bytes(head[start : start + (1 << (head[4] >> 6))], "little")
    return 0


class _History:
    """Memory for a decoder's dictionary. Up to half the reading window needs no grant.

    Streams laid end to end each have their own size. The memory is taken only as it fills, so a
    refusal waits until the content proves that long.
    """

    def __init__(self, what: str, request: Request, cleanup: ExitStack) -> None:
        self._grant = cleanup.enter_context(request.machine.budget.reserve(0, what))
        self._free, self._owner = request.machine.window // 2, get_ident()
        self._size = self._filled = 0

    def begin(self, size: int) -> None:
        self._size, self._filled = size, 0

    def reserve(self) -> None:
        """Only the thread that owns the file may ask the budget."""
        items = -(-(self._size - self._free) // 8)
        if items > self._grant.items and get_ident() == self._owner:
            try:
                self._grant.resize(items)
            except BudgetError as error:
                if self._filled > self._free + 8 * self._grant.items:
                    raise BudgetError(f"{error}\nOr unpack the file first.") from None

    def counted(self, produce: Callable[[int], bytes]) -> Callable[[int], bytes]:
        def read(size: int) -> bytes:
            content = produce(size)
            self._filled += len(content)
            self.reserve()
            return content

        return read
