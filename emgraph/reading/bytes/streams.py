"""Byte streams that allow a look ahead, and the input file whose reads are counted."""

import io
import os
import select
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from emgraph.errors import InputError
from emgraph.external import Machine
from emgraph.reading.bytes.files import STANDARD_INPUT

STEP = 1 << 16


class Stream:
    """Bytes from ``produce``, which returns about as many as asked for, or none at the end."""

    def __init__(self, produce: Callable[[int], bytes]) -> None:
        self._produce = produce
        self._ahead = memoryview(b"")
        self._ended = False

    def peek(self, size: int) -> bytes:
        """The next ``size`` bytes, or all that are left."""
        if len(self._ahead) < size and not self._ended:
            parts, held = [bytes(self._ahead)], len(self._ahead)
            while held < size and (part := self._more(size - held)):
                parts.append(part)
                held += len(part)
            self._ahead = memoryview(b"".join(parts))
        return bytes(self._ahead[:size])

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self._ahead = self._ahead[len(data) :]
        return data

    def unread(self, data: bytes) -> None:
        self._ahead = memoryview(data + self._ahead if self._ahead else data)

    def fill(self, buffer: memoryview) -> int:
        """Fill the buffer, and return how much of it: less than all only at the end."""
        size = 0
        while size < len(buffer) and (self._ahead or not self._ended):
            if self._ahead:
                count = min(len(self._ahead), len(buffer) - size)
                buffer[size : size + count] = self._ahead[:count]
                self._ahead = self._ahead[count:]
                size += count
            else:
                size += self._fill_some(buffer[size:])
        return size

    def _more(self, size: int) -> bytes:
        data = self._produce(size)
        self._ended = not data
        return data

    def _fill_some(self, buffer: memoryview) -> int:
        self._ahead = memoryview(self._more(len(buffer)))
        return 0


class InputFile(Stream):
    """A file or standard input. Any one thread may read it; its owner reports what was read.

    ``is_plain`` says whether it is a regular file that starts here, and ``size`` is 0 if unknown.
    """

    is_plain, is_archived, size = False, False, 0
    on_report: tuple[Callable[[], None], ...] = ()
    """Callbacks that ``report`` runs, for work that a reading thread may not do itself."""

    def __init__(self, path: str, machine: "Machine") -> None:
        super().__init__(self.read_directly)
        self.name = "standard input" if path == STANDARD_INPUT else path
        self.bytes_read = 0
        self._reported = 0
        self._machine = machine
        self._meter = machine.ledger.meter("read")
        self._borrowed = path == STANDARD_INPUT
        self.file: Any = _standard_input() if self._borrowed else self._attempt(io.FileIO, path)
        with suppress(OSError, AttributeError):
            status = os.fstat(self.file.fileno())
            if stat.S_ISREG(status.st_mode) and self.file.tell() == 0:
                self.is_plain, self.size = True, status.st_size

    def read_directly(self, size: int) -> bytes:
        data = self._attempt(self.file.read, size)
        self.bytes_read += len(data)
        return data

    def report(self, position: int | None = None) -> None:
        """Enter the bytes up to ``position``, or all that were read, in the ledger."""
        for work in self.on_report:
            work()
        count = (self.bytes_read if position is None else position) - self._reported
        if count > 0:
            self._reported += count
            self._meter.add(count)
            self._machine.advance(count)

    def close(self) -> None:
        if not self._borrowed:
            self.file.close()

    def _fill_some(self, buffer: memoryview) -> int:
        count = self._attempt(self.file.readinto, buffer)
        self.bytes_read += count
        self._ended = count == 0
        return count

    def _attempt(self, action: Callable[[Any], Any], argument: object) -> Any:
        try:
            while (result := action(argument)) is None:  # a pipe that was set not to block
                select.select([self.file], [], [])
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror or error}.") from None
        return result


def _standard_input() -> Any:
    """Unbuffered if possible: a thread that waits inside a buffered file blocks Python's exit."""
    if sys.stdin is None:
        raise InputError("standard input is closed.")
    try:
        return io.FileIO(sys.stdin.fileno(), closefd=False)
    except (OSError, AttributeError):
        return getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())
