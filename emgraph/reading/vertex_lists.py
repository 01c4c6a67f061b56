"""A file that lists vertices, one label a line: for ``--through-file`` and ``--exclude-file``."""

import codecs
import os
import reprlib
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from typing import IO, Any

import numpy as np

from emgraph.errors import InputError, UsageError
from emgraph.reading.bytes.files import STANDARD_INPUT
from emgraph.reading.label_arrays import joined, narrowed
from emgraph.reading.pieces import MAX_LABEL_BYTES
from emgraph.reading.quoting import shown

_BLOCK_BYTES = 1 << 16


def list_paths(given: Any, keyword: str) -> list[str]:
    """None, one path or several, as a list. ``keyword`` is what an error calls them."""
    paths = given if isinstance(given, list | tuple) else [] if given is None else [given]
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise UsageError(f"{keyword} must be a path, not {reprlib.repr(path)}.")
    return [os.fsdecode(path) for path in paths]


def listed_labels(path: str) -> Iterator[np.ndarray]:
    """The labels of a file, a block at a time. Blank lines and outer blanks do not count."""
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open(path, "rb") as file:
            for lines in _lines(file, path):
                if labels := list(filter(None, map(bytes.strip, lines))):
                    yield narrowed(joined(labels))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None


def _lines(file: IO[bytes], path: str) -> Iterator[list[bytes]]:
    """Lists of whole lines. A line that is too long is refused before its end is read."""
    rest, number = file.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8), 1
    while True:
        block = file.read(_BLOCK_BYTES)
        lines = (rest + block).splitlines(keepends=True)
        longest = max(lines, key=len, default=b"")
        if len(longest.rstrip(b"\r\n")) > MAX_LABEL_BYTES:
            raise InputError(
                f"{path}, line {number + lines.index(longest)}: {shown(longest)} is longer than "
                f"the limit of {MAX_LABEL_BYTES:,} bytes.\nThe file must have one label a line."
            )
        rest = lines.pop() if block else b""  # The last line may go on in the next block.
        try:
            b"".join(lines).decode()
        except UnicodeDecodeError as error:
            number += len(error.object[: error.start + 1].splitlines()) - 1
            raise InputError(f"{path}, line {number}: the text is not UTF-8.") from None
        yield lines
        number += len(lines)
        if not block:
            return
