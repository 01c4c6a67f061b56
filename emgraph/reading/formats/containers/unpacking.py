"""From a path to its reader, through any compression and archive."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from typing import Any

from emgraph.errors import InputError
from emgraph.reading.bytes.compression import decompressed
from emgraph.reading.bytes.streams import InputFile, Stream
from emgraph.reading.bytes.text import Text
from emgraph.reading.formats.containers import members, numpy_files, zip_archives
from emgraph.reading.formats.containers.members import random_access
from emgraph.reading.formats.containers.numpy_files import read_npz
from emgraph.reading.formats.containers.workbooks import read_workbook
from emgraph.reading.formats.names import DATABASE_FORMATS, MATRIX_FORMATS, TABLE_FORMATS
from emgraph.reading.formats.readers import TEXT_READERS
from emgraph.reading.pieces import Piece
from emgraph.reading.request import Request
from emgraph.reading.sniffing.detection import binary_format, check_wanted, text_format

_Opened = tuple[InputFile, str | None, Any]
"""A file, its format or None if it is empty, and a generator of its pieces."""


def opened_files(paths: list[str], request: Request) -> Generator[_Opened, None, None]:
    for path in paths:
        yield from _unpacked(InputFile(path, request.machine), request, archived=False)


def _unpacked(file: InputFile, request: Request, archived: bool) -> Iterator[_Opened]:
    """The file itself, or if it is an archive the files in it. Each is open until the next."""
    with closing(file), ExitStack() as cleanup:
        stream = decompressed(file, request, cleanup)
        format = binary_format(stream.peek(512), file.name, request.format)
        if format is None:
            yield file, *_open_text(Text(file, stream, request))
            return
        if format != "zip":
            request.reading.format = format
            yield file, format, _open_binary(format, file, stream, request, cleanup)
            return
        content = members.random_access(file, stream, request, cleanup)
        archive = cleanup.enter_context(zip_archives.open_archive(content, file.name))
        if format := zip_archives.archive_format(archive, file.name):
            check_wanted(format, request.format, file.name)
            request.reading.format = format
            yield file, format, _open_document(format, archive, content, file, request)
        elif archived:
            raise InputError(f"{file.name}: this is a zip archive in another.\nUnpack it first.")
        else:
            request.choose("compression", "zip")
            for member in zip_archives.archived_files(archive, file, request):
                yield from _unpacked(member, request, archived=True)


def _open_binary(
    format: str, file: InputFile, stream: Stream, request: Request, cleanup: ExitStack
) -> Iterator[Piece]:
    if format == "npy":
        content = members.random_access(file, stream, request, cleanup)
        return numpy_files.read_npy(content, file.name, request)
    if format in DATABASE_FORMATS:
        from emgraph.reading.formats.databases.tables import read_database  # It loads PyArrow.

        return read_database(format, file, stream, request)
    from emgraph.reading.formats.tables.arrow import read_arrow_file, read_parquet

    is_framed = (
        stream.peek(6) == b"ARROW1" and stream is file and (file.is_plain or file.is_archived)
    )
    if format == "arrow" and request.format in MATRIX_FORMATS and not is_framed:
        raise InputError(
            f"{file.name}: an Arrow stream is read only as a table.\nSave a plain file."
        )
    if file.is_archived:  # Both formats jump about, which a packed file can do only slowly.
        held = random_access(file, stream, request, cleanup)
        file.file, stream = held, file
        file.unread(held.read(8))
    return (read_parquet if format == "parquet" else read_arrow_file)(file, stream, request)


def _open_document(
    format: str, archive: Any, content: Any, file: InputFile, request: Request
) -> Iterator[Piece]:
    if format == "npz":
        return read_npz(archive, file.name, request)
    return read_workbook(archive, content, file, request)


def _open_text(text: Text) -> tuple[str | None, Iterator[Piece]]:
    request, format = text.request, text_format(text)
    if format not in TABLE_FORMATS:
        request.reading.format = format
        tabular = format in ("json", "jsonl") or (format in MATRIX_FORMATS and not request.columns)
        defined = request.selection is not None and request.selection.defines_ends
        if not tabular and ((request.columns and not defined) or request.header is not None):
            request.warn(f"{text.name}: --columns and --header do not apply to {format} files.")
    return format if text.head else None, TEXT_READERS[format](text)
