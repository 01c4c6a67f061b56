"""Find the graph among the files of a zip archive. Workbooks and .npz files are zips too."""

import re
import zipfile
from collections.abc import Iterator
from typing import Any

from emgraph.errors import InputError
from emgraph.reading.bytes.streams import InputFile, Stream
from emgraph.reading.formats.containers.members import named_member, several, zip_failures
from emgraph.reading.quoting import listed, shown
from emgraph.reading.request import Request

_LONGEST_PATH = 1024
_NOT_DATA = re.compile(
    r"(.*/)?((\.[^/.]|_(?![^/]*=)).*|(read_?me|licen[sc]e)[^/]*|thumbs\.db|desktop\.ini"
    r"|(copying|citation|citing|changelog|manifest)(\.(txt|md|rst))?)"
    r"|.*\.(html?|pdf|docx?|rtf|png|jpe?g|gif|svg|bib|cff|crc|md5|sha\d+|py|ipynb|r)",
    re.IGNORECASE,
)
_PART = re.compile(
    r"(.*[-_./])?(part|chunk|shard)[-_.]?\d[^/]*|(.*/)?(data_\d{1,3}\.[^/]*|\d{6}_\d+)"
    r"|.*([\da-f-]{32}[^/]*|=[^/]*/[^/]*)",
    re.IGNORECASE,
)
"""A part has a number or a UUID in its name, or lies in one of Hive's folders ``key=value``."""
_EDGE_FILE = re.compile(r".*(?<![a-z])(edges?|edge_?list|links)(?![a-z])[^/]*", re.IGNORECASE)
_GRAPH_FILE = re.compile(
    r"(.*/)?out\.[^/]*|.*\.(edges|edgelist|mtx|gml|graphml|gexf|net|paj|dot|gv|sif|clq|col|gr)",
    re.IGNORECASE,
)
_MAY_HOLD_EDGES = re.compile(r".*\.(csv|tsv|parquet|xlsx|jsonl?)(\.\w+)?", re.IGNORECASE)


class ArchivedFile(InputFile):
    """A file in an archive. What is counted as read are the archive's own bytes."""

    is_archived = True

    def __init__(self, archive: zipfile.ZipFile, member: str, outer: InputFile) -> None:
        Stream.__init__(self, self.read_directly)
        self.name, self._outer = f"{outer.name}/{member[-_LONGEST_PATH:]}", outer
        self.bytes_read, self.size = outer.bytes_read, archive.getinfo(member).file_size
        with zip_failures(self.name):
            self.file = archive.open(member)

    def read_directly(self, size: int) -> bytes:
        with zip_failures(self.name):
            data = self.file.read(size)
        self.bytes_read = self._outer.bytes_read
        return data

    def report(self, position: int | None = None) -> None:
        for work in self.on_report:
            work()
        self._outer.report(position)

    def close(self) -> None:
        self.file.close()

    _fill_some = Stream._fill_some


def open_archive(content: Any, name: str) -> zipfile.ZipFile:
    with zip_failures(name):
        return zipfile.ZipFile(content)


def archive_format(archive: zipfile.ZipFile, name: str) -> str | None:
    """The format of a zip archive that is one document, or None for an archive of files."""
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "xlsx"
    for mark, what in (
        ("xl/workbook.bin", "a binary workbook (.xlsb)"),
        ("[Content_Types].xml", "an Office document but no workbook"),
        ("mimetype", "an OpenDocument file, such as .ods"),
    ):
        if mark in names:
            raise InputError(f"{name}: this is {what}.\nSave the edges as .xlsx or CSV.")
    return "npz" if names and all(member.endswith(".npy") for member in names) else None


def archived_files(archive: zipfile.ZipFile, file: InputFile, request: Request) -> Iterator[Any]:
    """The graph's file, or its parts. ``--member`` may name a file or a folder."""
    names = sorted(name for name in archive.namelist() if not name.endswith("/"))
    is_workbook = len(names) == 1 and names[0].lower().endswith(".xlsx")
    if is_workbook and request.member != names[0]:  # Then it names a sheet.
        yield ArchivedFile(archive, names[0], file)
        return
    folder = f"{(request.member or '').rstrip('/')}/"
    if inside := [name for name in names if name.startswith(folder)]:
        request.choose("member", folder)
    chosen = None if inside else named_member(names, "file", file.name, request)
    members = [chosen] if chosen else _likely(inside or names, file.name, request)
    request.choose(*(("member", members[0]) if len(members) == 1 else ("parts", str(len(members)))))
    wanted, request.member = request.member, None  # It names no sheet of a workbook in here.
    try:
        for member in members:
            yield ArchivedFile(archive, member, file)
    finally:
        request.member = wanted


def _likely(names: list[str], where: str, request: Request) -> list[str]:
    data = [name for name in names if not _NOT_DATA.fullmatch(name)]
    data = [name for name in data if not name.lower().endswith(".md")] or data
    if not data:
        raise InputError(f"{where}: the zip archive holds no data files.")
    if len(data) == 1 or (all(map(_PART.fullmatch, data)) and len(set(map(_stem, data))) == 1):
        if any("_delta_log/" in name for name in names):
            raise InputError(f"{where}: the zip archive holds a Delta table.\nUnpack it first.")
        return data
    graphs = list(filter(_GRAPH_FILE.fullmatch, data))
    if any(_MAY_HOLD_EDGES.fullmatch(name) for name in data) or not graphs:
        named = list(filter(_EDGE_FILE.fullmatch, data))
        graphs = named if set(graphs) <= set(named) else data
    if len(graphs) != 1:
        raise several(data, "file", where)
    others = [name for name in data if name not in graphs]
    read = shown(graphs[0])[1:-1]
    request.warn(f"{where}: {read} was read, and not {listed(others)}. Choose with --member.")
    return graphs


def _stem(name: str) -> str:
    """What the parts of one table share: all but their numbers and their partitions."""
    return re.sub(r"[^/]*=[^/]*/([^/.]*(?=\.[^/]*\Z))?|[\da-f-]{32,}|\d+", "", name.lower())
