"""Reading Tomita's tree output back into cliques."""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from emgraph.errors import InputError, UsageError
from emgraph.writing.destination import format_of
from emgraph.writing.lines import TEXT_ESCAPES

_WORD = re.compile(r"((?:[^\\,]|\\.)*+),")
_ESCAPE = re.compile(r"\\.")
_UNESCAPED = {escaped: plain for plain, escaped in TEXT_ESCAPES.items()}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")


def read_tree(path: str | os.PathLike[str], *, labels: str = "auto") -> Iterator[Any]:
    """Yield the cliques of a file that ``--tree`` wrote, each as a list of labels.

    path: the file, which may be compressed.
    labels: "integer", "text" or "auto". The file does not record the labels' type, so under "auto"
        a first pass decides: they are integers if every one is spelt like an integer.

    Cliques that were written with attributes come as pairs (clique, attributes). Raises InputError
    if the file is missing, cut short or not a tree, and UsageError for "auto" on a pipe.

    >>> import pathlib
    >>> lines = ["4,6,7,clique,", "back,5,clique,", "back,back,back,"]
    >>> _ = pathlib.Path("two.tree").write_text("\\n".join(lines))
    >>> list(read_tree("two.tree"))
    [[4, 6, 7], [4, 6, 5]]
    """
    if labels not in ("auto", "text", "integer"):
        raise UsageError(f'labels must be "auto", "text" or "integer", not {labels!r}.')
    if not os.path.exists(path):
        raise InputError(f"{os.fspath(path)}: there is no such file.")
    if labels == "auto" and not os.path.isfile(path):
        raise UsageError(
            f'{os.fspath(path)} cannot be read twice. Pass labels="text" or "integer".'
        )
    return _cliques(path, labels)


def _cliques(path: str | os.PathLike[str], labels: str) -> Iterator[Any]:
    integers = integer_tags = labels != "text"
    if labels == "auto":
        for _, _, added, tags in _steps(path):
            integers = integers and all(map(_is_integer, added))
            integer_tags = integer_tags and all(map(_is_integer, tags))
            if not integers and not (tags and integer_tags):
                break
    clique: list[Any] = []
    for line, kept, added, tags in _steps(path):
        try:
            clique[kept:] = map(int if integers else _unescape, added)
            shared = list(map(int if integer_tags else _unescape, tags))
        except ValueError:
            raise InputError(f"{path}, line {line}: a label is not an integer.") from None
        yield (clique.copy(), shared) if shared else clique.copy()


def _steps(path: str | os.PathLike[str]) -> Iterator[tuple[int, int, list[str], list[str]]]:
    """For each clique: its line, the labels kept from the last, those added, and attributes."""
    depth = 0
    with _open(path) as file:
        for number, raw in enumerate(file, 1):
            line = raw.decode().rstrip("\r\n")
            words = _WORD.findall(line) if "\\" in line else line.split(",")[:-1]
            backs = next((i for i, word in enumerate(words) if word != "back"), len(words))
            end = words.index("clique") if "clique" in words else backs
            whole = sum(map(len, words)) + len(words) == len(line)
            if not whole or backs > depth or "back" in words[backs:]:
                raise InputError(f"{path}, line {number}: this is not a line of a clique tree.")
            depth -= backs
            if "clique" in words:
                yield number, depth, words[backs:end], words[end + 1 :]
                depth += end - backs
            elif backs < len(words):
                raise InputError(f'{path}, line {number}: the labels do not end in "clique".')
    if depth:
        raise InputError(f"{path}: the tree does not return to its root. The file is cut short.")


@contextmanager
def _open(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    codec = format_of(path)[1]
    try:
        if codec == ".zst":
            import pyarrow as pa

            file: Any = io.BufferedReader(pa.input_stream(os.fspath(path), compression="zstd"))
        else:
            openers: dict[Any, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
            file = openers.get(codec, open)(path, "rb")
        with file:
            yield file
    except (OSError, EOFError, UnicodeDecodeError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read as a clique tree ({error}).") from error


def _is_integer(word: str) -> bool:
    return bool(_INTEGER.fullmatch(word)) and -(2**63) <= int(word) < 2**64


def _unescape(word: str) -> str:
    return _ESCAPE.sub(lambda match: _UNESCAPED.get(match[0], match[0][1]), word)
