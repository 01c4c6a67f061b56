"""Excel's workbooks, through calamine, which holds a whole sheet in memory."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from itertools import chain, islice
from typing import Any

import numpy as np

from emgraph.errors import BudgetError, InputError
from emgraph.reading.bytes.streams import InputFile
from emgraph.reading.columns.names import named_ends
from emgraph.reading.formats.containers.members import named_member, several, zip_failures
from emgraph.reading.formats.documents.python_rows import read_rows, spelling
from emgraph.reading.label_arrays import TERMINATOR, spelt
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import listed, shown
from emgraph.reading.request import Request
from emgraph.reading.size_limits import Allowance
from emgraph.reading.sniffing.sampling import MAX_TITLES

_PER_XML_BYTE, _PER_SHARED_BYTE, _PER_CELL = 2, 4, 64
"""calamine's memory: for each byte of a sheet and of the shared strings, and for each cell of the
rectangle round a sheet's values, empty or not."""
_LEAST_XML_PER_CELL = 24
_ROUNDED_FROM = 1e15
_FILLED_CELL = re.compile(rb'c\b[^>]*? r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_UNSAVED = re.compile(rb' r="(\w+)"[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_VERTEX_SHEET = re.compile(r"node|vert(ex|ices)", re.IGNORECASE)
_EDGE_SHEET = re.compile(r"(edge|link|arc|tie|relation(ship)?)s?([ _]?(list|table))?", re.I)


def read_workbook(
    archive: zipfile.ZipFile, content: Any, file: InputFile, request: Request
) -> Iterator[Piece]:
    import python_calamine as calamine

    advice = "Or save the sheet as CSV, which is streamed."
    with Allowance(request, f"the workbook {file.name}", advice) as allowance:
        if cell := _reserve(archive, allowance, file.name):
            request.warn(
                f"{file.name}: formulas without a saved value, as in {cell}, count as empty. To "
                "work them out, open the workbook in a spreadsheet and save it."
            )
        content.seek(0)
        try:
            book = calamine.CalamineWorkbook.from_filelike(content)
            name = _sheet_name(book, calamine, file.name, request)
            sheet = book.get_sheet_by_name(name)
            book.close()
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in Rust is no Exception.
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"{file.name}: the workbook cannot be read: {cause}.") from None
        request.choose("sheet", shown(name)[1:-1])
        altered: dict[int, Any] = {}
        for piece in read_rows(_without_banners(_rows(sheet, altered)), file, request):
            _warn_of_altered(piece, altered, file.name, request)
            yield piece


def _reserve(archive: zipfile.ZipFile, allowance: Allowance, name: str) -> str:
    """Refuse by the unpacked sizes, which takes no time, and then by the sheets' extents.

    Return a cell whose formula has no saved value, if there is one.
    """
    entries, unsaved = archive.infolist(), ""
    sheets = [entry for entry in entries if re.match(r"xl/worksheets/[^/]*$", entry.filename)]
    shared = sum(e.file_size for e in entries if re.match(r"xl/[^/]*$", e.filename))
    fixed = sum(entry.compress_size for entry in entries) * 2 + _PER_SHARED_BYTE * shared
    largest = max((entry.file_size for entry in sheets), default=0)
    try:
        allowance.need(fixed + _PER_XML_BYTE * largest)
    except BudgetError:  # The budget that the refusal names must cover the cells too.
        allowance.need(fixed + (_PER_XML_BYTE + _PER_CELL / _LEAST_XML_PER_CELL) * largest)
        raise
    for entry in sheets:
        width = height = 0
        with zip_failures(name), archive.open(entry) as xml:
            data = b""
            while block := xml.read(1 << 18):
                data = data[-200:] + block
                if b"<f" in data and not unsaved:
                    found = (f for f in _UNSAVED.finditer(data) if b't="str"' not in f[0])
                    unsaved = next((f[1].decode() for f in found), "")
                if cells := _FILLED_CELL.findall(data):
                    letters, numbers = map(set, zip(*cells, strict=True))
                    width = max(width, *map(_column_number, letters))
                    height = max(height, *map(int, numbers))
        allowance.need(fixed + _PER_XML_BYTE * entry.file_size + _PER_CELL * width * height)
    return unsaved


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_name(book: Any, calamine: Any, where: str, request: Request) -> str:
    """The only sheet with a table, or else the only one that has the name or header of edges."""
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    if chosen := named_member([sheet.name for sheet in sheets], "sheet", where, request):
        return chosen
    if len(sheets) == 1:
        return sheets[0].name
    tables, headed = [], []
    for name in (sheet.name for sheet in sheets):
        sheet = book.get_sheet_by_name(name)
        if sheet.width > 1:
            tables.append(name)
            if any(named_ends(list(map(str, row))) for row in sheet.to_python(nrows=MAX_TITLES)):
                headed.append(name)
        del sheet
    if not tables:
        raise InputError(f"{where}: no sheet of the workbook has two columns.")
    hidden = {s.name for s in sheets if s.visible != calamine.SheetVisibleEnum.Visible}
    choices = [name for name in tables if name not in hidden] or tables
    headed = [name for name in headed if name in choices]
    named = list(filter(_EDGE_SHEET.fullmatch, choices))
    likely = choices if len(choices) == 1 else list(dict.fromkeys(named + headed))
    if len(likely) != 1:
        raise several(tables, "sheet", where)
    if others := [name for name in tables if name != likely[0] and not _VERTEX_SHEET.match(name)]:
        request.warn(
            f"{where}: the sheet {shown(likely[0])} was read, and not {listed(others)}. Choose "
            "with --member."
        )
    return likely[0]


def _rows(sheet: Any, altered: dict[int, Any]) -> Iterator[list[Any]]:
    """The rows from the sheet's first, so that they keep their numbers.

    Cells that are merged down a column each get the value. For each column, ``altered`` gets one
    value that may have been an id before the spreadsheet took it for a number or a date.
    """
    if sheet.start is None:
        return
    merged = sorted((r for r in sheet.merged_cell_ranges or () if r[1][0] > r[0][0]), reverse=True)
    filling: dict[int, tuple[int, Any]] = {}
    for number, row in enumerate(sheet.iter_rows()):
        left = sheet.end[1] + 1 - len(row)  # Empty columns on the left are not given.
        while merged and merged[-1][0][0] <= number:
            (_, column), (last, _) = merged.pop()
            if 0 <= column - left < len(row):
                filling[column - left] = last, row[column - left]
        for at, (last, value) in filling.items():
            row[at] = value if number <= last else row[at]
        for at, cell in enumerate(row):
            is_long = type(cell) is float and _ROUNDED_FROM <= cell < 2**63
            if is_long or type(cell) in (date, datetime):
                altered.setdefault(at, cell)
        yield row


def _without_banners(rows: Iterator[list[Any]]) -> Iterator[list[Any]]:
    """Blank what stands above a known header but over neither end, as NodeXL's headings do."""
    first = list(islice(rows, MAX_TITLES))
    for at, row in enumerate(first):
        ends = named_ends(list(map(str, row)))
        if ends and all(above[end] == "" for above in first[:at] for end in ends):
            first[:at] = [[]] * at
            break
    return chain(first, rows)


def _warn_of_altered(piece: Piece, altered: dict[int, Any], name: str, request: Request) -> None:
    if not altered:
        return
    labels = piece.labels if piece.labels.dtype == np.uint8 else spelt(piece.labels)
    text = TERMINATOR + labels.tobytes()
    for value in list(altered.values()):
        if TERMINATOR + spelling(value).encode() + TERMINATOR in text:
            cause = (
                "a number, of which a spreadsheet keeps 15 digits"
                if type(value) is float
                else "a date, as happens to MARCH1 or 1-2"
            )
            request.warn(
                f"{name}: the id {spelling(value)} is stored as {cause}, so different ids may have "
                "become one. Export the ids as text."
            )
