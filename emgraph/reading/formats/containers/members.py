"""Random access to a file that holds several things, and the choice of one of them."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from lzma import LZMAError
from typing import Any

from emgraph.errors import InputError
from emgraph.reading.bytes.streams import InputFile, Stream
from emgraph.reading.quoting import listed, shown
from emgraph.reading.request import Request
from emgraph.reading.size_limits import Allowance

_STEP = 1 << 20


class _SeekingFile(io.RawIOBase):
    """Reads of an ``InputFile`` at any place, which it counts."""

    def __init__(self, file: InputFile) -> None:
        self._file = file

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.file.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        return self._file.read_directly(size)


def random_access(file: InputFile, stream: Stream, request: Request, cleanup: ExitStack) -> Any:
    """The content as a file that can seek. That of a pipe, or a packed file, is held in memory."""
    if stream is file and file.is_plain:
        file.file.seek(0)
        return _SeekingFile(file)
    what = f"{file.name}, which is packed or piped and cannot be read in order"
    allowance = cleanup.enter_context(Allowance(request, what, "Or save it as a plain file."))
    held = io.BytesIO()
    while data := stream.read(_STEP):
        allowance.need(1.2 * (held.tell() + len(data)))
        held.write(data)
    held.seek(0)
    return held


@contextmanager
def zip_failures(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        *(zipfile.BadZipFile, zlib.error, LZMAError),
        *(EOFError, OSError, RuntimeError, ValueError, OverflowError),
    ) as error:
        cause = "it needs a password" if "password" in str(error) else str(error)[:200]
        raise InputError(
            f"{name}: the zip archive cannot be read: {cause.rstrip('.') or 'it ends early'}.\n"
            "If it is whole, unpack it and give the graph file inside."
        ) from None


def named_member(names: Sequence[str], what: str, where: str, request: Request) -> str | None:
    """The one of ``names`` that ``--member`` asks for, if it was given."""
    wanted = request.member
    if wanted is None:
        return None
    for spelling in (str, str.casefold, lambda name: name.rpartition("/")[2]):
        matches = [name for name in names if spelling(name) in (wanted, wanted.casefold())]
        if wanted in names or len(matches) == 1:
            return wanted if wanted in names else matches[0]
    raise InputError(f"{where}: there is no {what} {shown(wanted)}.\nIt holds {listed(names)}.")


def several(names: Sequence[str], what: str, where: str) -> InputError:
    return InputError(
        f"{where}: it is not clear which {what} holds the edges: {listed(names)}.\n"
        "Choose one with --member."
    )
