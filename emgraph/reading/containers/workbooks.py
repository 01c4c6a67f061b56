"""Excel's workbooks, through calamine, which holds a whole sheet in memory."""

import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.byte_streams import InputFile
from emgraph.reading.containers.members import named_member, several, zip_failures
from emgraph.reading.documents.python_rows import read_rows
from emgraph.reading.label_arrays import spelt
from emgraph.reading.pieces import Piece
from emgraph.reading.request import Request
from emgraph.reading.size_limits import Allowance
from emgraph.reading.tables.column_names import named_ends

_PER_XML_BYTE, _PER_CELL = 4, 64
"""calamine's memory: for each byte of a sheet and of the shared strings, and for each cell of the
rectangle round a sheet's values, empty or not."""
_ROUNDED_FROM = 1e15
_FILLED_CELL = re.compile(rb'c\b[^>]*? r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_EDGE_SHEET = re.compile(r"(edge|link|arc|tie|relation(ship)?)s?([ _]?(list|table))?", re.I)


def read_workbook(
    archive: zipfile.ZipFile, content: Any, file: InputFile, request: Request
) -> Iterator[Piece]:
    import python_calamine as calamine

    advice = "Or save the sheet as CSV, which is streamed."
    with Allowance(request, f"the workbook {file.name}", advice) as allowance:
        _reserve(archive, allowance, file.name)
        content.seek(0)
        try:
            book = calamine.CalamineWorkbook.from_filelike(content)
            name = _sheet_name(book, calamine, file.name, request)
            sheet = book.get_sheet_by_name(name)
            book.close()
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in Rust is no Exception.
            raise InputError(f"{file.name}: the workbook cannot be read: {error}.") from None
        request.choose("sheet", name)
        long_numbers: dict[int, float] = {}
        for piece in read_rows(_rows(sheet, long_numbers), file, request):
            _warn_of_rounding(piece, long_numbers, file.name, request)
            yield piece


def _reserve(archive: zipfile.ZipFile, allowance: Allowance, name: str) -> None:
    """Refuse by the unpacked sizes, which takes no time, and then by the sheets' extents."""
    entries = archive.infolist()
    sheets = [entry for entry in entries if re.match(r"xl/worksheets/[^/]*$", entry.filename)]
    shared = sum(e.file_size for e in entries if re.match(r"xl/[^/]*$", e.filename))
    fixed = sum(entry.compress_size for entry in entries) * 2 + _PER_XML_BYTE * shared
    allowance.need(fixed + _PER_XML_BYTE * max((entry.file_size for entry in sheets), default=0))
    for entry in sheets:
        width = height = 0
        with zip_failures(name), archive.open(entry) as xml:
            data = b""
            while block := xml.read(1 << 18):
                data = data[-200:] + block
                if cells := _FILLED_CELL.findall(data):
                    letters, numbers = map(set, zip(*cells, strict=True))
                    width = max(width, *map(_column_number, letters))
                    height = max(height, *map(int, numbers))
        allowance.need(fixed + _PER_XML_BYTE * entry.file_size + _PER_CELL * width * height)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_name(book: Any, calamine: Any, where: str, request: Request) -> str:
    """The only sheet with a table, or else the only one that has the name or header of edges."""
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    if chosen := named_member([sheet.name for sheet in sheets], "sheet", where, request):
        return chosen
    names = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
    if len(names) == 1:
        return names[0]
    tables, headed = [], []
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if sheet.width > 1:
            tables.append(name)
            if any(named_ends(list(map(str, row))) for row in sheet.to_python(nrows=10)):
                headed.append(name)
        del sheet
    for likely in (tables, list(filter(_EDGE_SHEET.fullmatch, tables)), headed):
        if len(likely) == 1:
            return likely[0]
    if not tables:
        raise InputError(f"{where}: no sheet of the workbook has two columns.")
    raise several(tables, "sheet", where)


def _rows(sheet: Any, long_numbers: dict[int, float]) -> Iterator[list[Any]]:
    """The rows from the sheet's first, so that they keep their numbers. One number of more than 15
    digits is noted for each column."""
    if sheet.start is None:
        return
    for row in sheet.iter_rows():
        for at, cell in enumerate(row):
            if type(cell) is float and _ROUNDED_FROM <= cell < 2**63:
                long_numbers.setdefault(at, cell)
        yield row


def _warn_of_rounding(
    piece: Piece, long_numbers: dict[int, float], name: str, request: Request
) -> None:
    for number in list(long_numbers.values()):
        labels = piece.labels if piece.labels.dtype == np.uint8 else spelt(piece.labels)
        if b"%d\xff" % number in labels.tobytes():
            request.warn(
                f"{name}: the id {number:.0f} is stored as a number, of which a spreadsheet keeps "
                "15 digits, so different ids may have become one. Export the ids as text."
            )
