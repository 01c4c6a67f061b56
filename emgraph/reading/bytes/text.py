"""A text file as UTF-8, whatever it was saved as, with a look at its first lines."""

import codecs
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import PurePath

from emgraph.errors import InputError
from emgraph.reading.bytes.streams import STEP, InputFile, Stream
from emgraph.reading.request import Request, bad_line

MAX_LINE_BYTES = 1 << 20
MAX_HEAD_LINES = 20_000
MAX_DEPTH = 1000

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_CONTENT = re.compile(rb"[\r\n][ \t]*[^#%c\s]|[\r\n]c\S")


class Text:
    """``stream`` is the text from line number ``line`` on."""

    def __init__(
        self, file: InputFile, stream: Stream, request: Request, is_utf8: bool = False
    ) -> None:
        self.file, self.name, self.request = file, file.name, request
        self.line = 1
        encoding = None if is_utf8 else _encoding(stream, request)
        self._declared = encoding is not None
        self.stream = stream
        if encoding is not None:
            request.choose("encoding", encoding)
            if encoding not in ("utf-8", "utf-8-sig"):
                self.stream = _transcoded(stream, encoding, self.name)
        while self.stream.peek(3) == codecs.BOM_UTF8:
            self.stream.read(3)

    @cached_property
    def suffix(self) -> str:
        """The file's extension, in lower case and without that of a compression."""
        return PurePath(re.sub(r"\.(gz|bz2|xz|zstd?)$", "", self.name.lower())).suffix

    @cached_property
    def _head(self) -> tuple[list[bytes], bool]:
        for size in (STEP, MAX_LINE_BYTES + STEP):
            data = self.stream.peek(size)
            if len(data) < size or _CONTENT.search(data, _third_row(data)):
                break
        # Splitting a megabyte of short lines at once would take many times its size.
        whole = len(data) < size
        lines: list[bytes] = []
        while data and len(lines) < MAX_HEAD_LINES:
            cut = data.find(b"\n", STEP) + 1 or len(data)
            lines += data[:cut].splitlines(keepends=True)
            data = data[cut:]
        if not whole and not data and len(lines[-1]) < STEP // 4:
            lines.pop()  # Drop a cut line, unless it is so long that the part is useful.
        return lines, whole and not data

    @property
    def head(self) -> list[bytes]:
        """The first lines of the file, with their line ends."""
        return self._head[0]

    @property
    def is_short(self) -> bool:
        """Whether the head is the whole file."""
        return self._head[1]

    def skip_head(self, count: int) -> None:
        """Move to just after the first ``count`` lines."""
        self.stream.read(sum(map(len, self.head[:count])))
        self.line += count

    def line_blocks(self, size: int, longest: int) -> Iterator[bytes]:
        """The rest, in whole lines of about ``size`` bytes. ``line`` is the first of each block."""
        while True:
            for length in (size, longest + 2):
                data = self.stream.peek(length)
                cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
                if cut or len(data) < length:
                    break
            else:
                raise self.error(
                    self.line, f"the line is longer than the limit of {longest:,} bytes"
                )
            if not (data := self.stream.read(cut or length)):
                return
            yield data
            self.line += count_lines(data)

    def error(self, line: int, cause: str, advice: str = "") -> InputError:
        return bad_line(self.name, line, cause, advice)

    def warn(self, line: int, message: str) -> None:
        self.request.warn(f"{self.name}, line {line}: {message}")

    def note_invalid(self, line: int) -> None:
        """Labels had to be read as Windows-1252: warn, or refuse if the text claims to be UTF-8."""
        advice = "Name the file's encoding with --encoding."
        if self._declared:
            raise self.error(line, "the text is not valid UTF-8", advice)
        if "encoding" not in self.request.reading.choices:
            self.request.choose("encoding", "windows-1252")
            self.warn(line, f"the text is not UTF-8, and was read as Windows-1252. {advice}")


def first_invalid(data: bytes) -> int | None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def as_utf8(data: bytes) -> bytes:
    """``data``, with every byte that is not part of valid UTF-8 read as Windows-1252."""
    return data.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode()


def count_lines(data: bytes) -> int:
    return data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n")


def _third_row(data: bytes) -> int:
    position = 0
    for _ in range(3):
        found = _CONTENT.search(data, position)
        position = found.end() if found else len(data)
    return position


def _encoding(stream: Stream, request: Request) -> str | None:
    """The encoding that a byte-order mark, the user or the file itself gives, in that order."""
    head = stream.peek(256)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 and UTF-32 show by the zeros beside their line ends and separators.
    wide = None
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be") if 0 in head else ():
        sample = head.decode(encoding, "replace")[:-1]
        breaks = len(re.findall(r"[\s,;]", sample, re.ASCII))
        if 2 * breaks > max(len(re.findall(rb"[\s,;]", head)), 1) and not re.search(
            "[\0-\x08\ufffd]", sample
        ):
            wide = encoding
            break
    if request.encoding is not None:
        named = codecs.lookup(request.encoding).name
        return (wide or f"{named}-le") if named in ("utf-16", "utf-32") else named
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", head)
    if declared and not declared[1].lower().startswith(b"utf"):
        return text_encoding(declared[1].decode())
    return wide


def text_encoding(name: str) -> str | None:
    """The usual name of an encoding, or None if no text encoding has that name."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name


def _transcoded(stream: Stream, encoding: str, name: str) -> Stream:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1

    def produce(size: int) -> bytes:
        nonlocal line
        while True:
            data = stream.read(STEP)
            try:
                content = decoder.decode(data, final=not data).encode()
            except UnicodeError as error:
                if isinstance(error, UnicodeDecodeError):
                    line += error.object[: error.start].decode(encoding, "ignore").count("\n")
                advice = "If the file is whole, name its encoding with --encoding."
                raise bad_line(name, line, f"the text is not valid {encoding}", advice) from None
            line += content.count(b"\n") or content.count(b"\r")
            if content or not data:
                return content

    return Stream(produce)
