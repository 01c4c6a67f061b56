"""Formats that are not read. Each is refused by its name, so that none is taken for a table."""

import re
from itertools import islice

from emgraph.errors import InputError
from emgraph.reading.bytes.text import Text

_UNPACK = "Unpack it, and give the graph file inside."
_CONVERT = "Save the edges as CSV or Parquet."
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an .xls spreadsheet, or an encrypted one", "Save it as .xlsx or CSV."),
    (rb".{257}ustar[\0 ][0 ]", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18", "an archive of a kind that is not read", _UNPACK),
    (rb"%PDF-", "a PDF document", _CONVERT),
    (rb"\x89HDF\r\n", "an HDF5 file", _CONVERT),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _CONVERT),
    (rb"\x80[\x02-\x05][\x95c(}\]]", "a Python pickle", _CONVERT),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "a data file of R", _CONVERT),
    (rb"Obj\x01.{0,4}avro", "an Avro file", _CONVERT),
    (rb"\xe2\x9b\xbe gt", "a file of graph-tool", _CONVERT),
)
_POINTER = (
    rb"version https://git-lfs",
    "a Git LFS pointer, not a graph",
    "Fetch the real file with `git lfs pull`.",
)
_PAGE = (
    rb"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|(html|table)[\s>]|head>)",
    "a web page, not a graph",
    "Download the raw file.",
)
_MARKED = {
    "GDF, DL or VNA": rb"(?i)nodedef>|dl[\s,]+n[rc]?\s*=|\*node data",
    "graph6, sparse6 or digraph6": rb">>(graph|sparse|digraph)6<<",
    "LEDA's graph format": rb"(#[^\n]*\n\s*)*LEDA\.GRAPH\s",
    "GFA": rb"(#[^\n]*\n)*(H\t\w\w:[AifZ]:|S\t[^\t\n]+\t(\*|[ACGTNacgtn]{8,})(\t\w\w:|\r?\n))",
    "Tulip's TLP": rb'\(tlp\s+"',
}


def refuse_binary(head: bytes, name: str) -> None:
    for pattern, what, advice in _BINARY:
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{name}: this is {what}.\n{advice}")


def refuse_text(text: Text, start: bytes) -> None:
    """If the user names a format, only a file that cannot be in any is refused."""
    named = text.request.format is not None
    for pattern, what, advice in (_POINTER,) if named else (_POINTER, _PAGE):
        if re.match(pattern, start):
            raise InputError(f"{text.name}: this is {what}.\n{advice}")
    if named:
        return
    marked = next((what for what, mark in _MARKED.items() if re.match(mark, start)), None)
    if found := marked or _unmarked(text):
        advice = "If it is an edge list after all, use --format edgelist." * (marked is None)
        raise InputError(
            f"{text.name}: this is {found}, which is not read.\n{_CONVERT} {advice}".strip()
        )


def _unmarked(text: Text) -> str | None:
    lines = [line.strip() for line in islice(text.head, 200) if line.strip()]
    if not lines:
        return None
    codes = all(re.fullmatch(rb"[:;&]?[?-~]+", line) for line in lines)
    if codes and (text.suffix in (".g6", ".s6", ".d6") or all(map(_is_graph6, lines))):
        return "graph6, sparse6 or digraph6"
    link = re.compile(rb"L\t[^\t]+\t[-+]\t[^\t]+\t[-+]\t")
    if lines[0][:2] in (b"H", b"H\t", b"S\t", b"L\t") and (
        text.suffix in (".gfa", ".gfa2") or any(map(link.match, lines))
    ):
        return "GFA"
    if lines[0].startswith(b"#") and _is_lgl(lines, text.suffix):
        return "LGL"
    if text.suffix == ".tgf" and any(line.strip() == b"#" for line in text.head):
        return "the Trivial Graph Format (TGF)"
    return None


def _is_graph6(line: bytes) -> bool:
    """The first letter gives the number of vertices, and that gives the length."""
    if line[:1] in b":&" or line[:1] == b"~":
        return len(line) > 3
    vertices = line[0] - 63
    return vertices > 1 and len(line) == 1 + (vertices * (vertices - 1) // 2 + 5) // 6


def _is_lgl(lines: list[bytes], suffix: str) -> bool:
    """``# vertex``, and then one neighbour a line, perhaps with a weight."""
    rows = [line.split() for line in lines]
    heads = {row[1] for row in rows if row[0] == b"#" and len(row) == 2}
    others = [row for row in rows if row[0] != b"#" or len(row) != 2]
    weight = re.compile(rb"[-+]?[\d.]+([eE][-+]?\d+)?")
    if not heads or not all(len(row) < 3 and all(map(weight.fullmatch, row[1:])) for row in others):
        return False
    if suffix == ".lgl" or (others and all(len(row) == 1 and row[0].isalnum() for row in others)):
        return True
    return (
        len(heads) > 1
        and len(heads & {row[0] for row in others}) >= max(1, len(heads) // 4)
        and (len(heads) > 3 or not all(b"".join(row).isdigit() for row in others))
    )
