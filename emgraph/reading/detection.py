"""Tell a file's format from its content. The extension settles only what that leaves open."""

import re
from collections.abc import Callable, Iterator
from importlib import import_module
from itertools import filterfalse, islice

from emgraph.errors import InputError
from emgraph.reading.formats import TABLE_FORMATS
from emgraph.reading.pieces import Piece
from emgraph.reading.sampling import NUMBER, SAMPLE_ROWS, content_lines
from emgraph.reading.text import Text

MAX_WORDS = 200
"""How much of a line is looked at."""

_READERS = {
    **dict.fromkeys(TABLE_FORMATS, ("tables.text_tables", "read_table")),
    "konect": ("graph_files.numbered", "read_konect"),
    "mtx": ("graph_files.numbered", "read_matrix_market"),
    "dimacs": ("graph_files.numbered", "read_dimacs"),
    "pace": ("graph_files.numbered", "read_dimacs"),
    "quick-cliques": ("graph_files.numbered", "read_quick_cliques"),
    "counted": ("graph_files.numbered", "read_counted"),
    "metis": ("graph_files.metis", "read_metis"),
    "pajek": ("graph_files.pajek", "read_pajek"),
    "gml": ("graph_files.gml", "read_gml"),
    "graphml": ("graph_files.xml_graphs", "read_xml"),
    "gexf": ("graph_files.xml_graphs", "read_xml"),
    "sif": ("graph_files.adjacency_lists", "read_sif"),
    "adjlist": ("graph_files.adjacency_lists", "read_adjacency_list"),
}

_UNPACK = "Unpack it, and give the graph file inside."
_CONVERT = "Save the edges as CSV or Parquet."
_FOREIGN_BINARY = (
    (rb"PK\x03\x04.*(\[Content_Types\]|xl/|docProps|mimetype)", "a spreadsheet", _CONVERT),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet", _CONVERT),
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive", _UNPACK),
    (rb".{257}ustar[\0 ][0 ]", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18", "an archive of a kind that is not read", _UNPACK),
    (rb"\x93NUMPY", "a NumPy file", "Open it with numpy.load, and pass the array to emgraph.load."),
    (rb"%PDF-", "a PDF document", _CONVERT),
)
_FOREIGN_TEXT = (
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, not a graph",
        "Fetch the real file with `git lfs pull`.",
    ),
    (
        rb"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|html[\s>]|head>)",
        "a web page, not a graph",
        "Download the raw file.",
    ),
    (rb'\{\s*"[^"\n]*"\s*:|\[\s*[\[{]', "JSON, which is not read", _CONVERT),
    (
        rb"(strict\s+)?(di)?graph(\s+(\w+|\"[^\"]*\"))?\s*\{",
        "Graphviz DOT, which is not read",
        _CONVERT,
    ),
    (rb"(?i)nodedef>|dl\s+n\s*=|\*node data", "GDF, DL or VNA, which is not read", _CONVERT),
)
_GML = re.compile(rb'(\w+\s+("[^"]*"|[-+.\d]+)\s+){0,20}graph\s*\[(\s|\]|\Z|\w+\s)')
_DIMACS_COMMENT = re.compile(rb"\s*c(\s|\Z|[-=*])")
_DIMACS_PROBLEM = re.compile(rb"\s*p\s+[A-Za-z]\S*(\s+\d+){2,4}\s*")


def text_reader(format: str) -> Callable[[Text], Iterator[Piece]]:
    module, function = _READERS[format]
    return getattr(import_module(f"emgraph.reading.{module}"), function)


def binary_format(head: bytes, name: str, wanted: str | None) -> str | None:
    """Parquet or Arrow, or None for what may be text."""
    if wanted in ("parquet", "arrow"):
        return wanted
    found = None
    if re.match(rb"PAR1[\0-\x08\x15-\x1f]", head):
        found = "parquet"
    elif head.startswith((b"ARROW1\0\0", b"\xff\xff\xff\xff")):
        found = "arrow"
    if found and wanted:
        raise InputError(f"{name}: the file is {found}, not {wanted}.\nLeave out --format.")
    for pattern, what, advice in _FOREIGN_BINARY:
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{name}: this is {what}.\n{advice}")
    return found


def text_format(text: Text) -> str:
    request = text.request
    start = text.stream.peek(4096).lstrip()
    if re.search(rb"[\0-\x06]", start[:1024]):
        raise InputError(
            f"{text.name}: the file is binary, and in no format that is known.\n"
            "If it is text, name its encoding with --encoding."
        )
    for pattern, what, advice in _FOREIGN_TEXT[: 1 if request.format else None]:
        if re.match(pattern, start):
            raise InputError(f"{text.name}: this is {what}.\n{advice}")
    if request.format is not None:
        return request.format
    if request.attributes:
        return "edgelist"
    lines = list(islice(content_lines(text), SAMPLE_ROWS))
    marked = _marked_format(text, start, lines)
    if marked or request.columns is not None or request.header is not None:
        return marked or "edgelist"
    return _shaped_format(text, [line.split(None, MAX_WORDS) for line in lines]) or "edgelist"


def _marked_format(text: Text, start: bytes, lines: list[bytes]) -> str | None:
    """A format that announces itself."""
    if re.match(rb"<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf)[\s>])", start):
        return "gexf" if re.search(rb"<(\w+:)?gexf", start) else "graphml"
    if re.match(rb"(?i)%+\s*MatrixMarket", start):
        return "mtx"
    if re.match(rb"%\s*(sym|asym|bip)(\s+[a-z]\S*)?[ \t]*([\r\n]|\Z)", start):
        return "konect"
    if lines and re.match(rb"(?i)\s*\*(vertices|network)(\s|\Z)", lines[0]):
        return "pajek"
    if _GML.match(b"".join(lines[:50]).lstrip()):
        return "gml"
    statements = list(islice(filterfalse(_DIMACS_COMMENT.match, content_lines(text)), 20))
    if statements and _DIMACS_PROBLEM.fullmatch(statements[0]):
        return (
            "pace"
            if statements[0].split()[1] in (b"tw", b"td", b"ds", b"cep", b"ocr")
            else "dimacs"
        )
    if len(statements) > 1 and all(re.fullmatch(rb"e \d+ \d+\s*", line) for line in statements):
        return "dimacs"
    return None


def _shaped_format(text: Text, rows: list[list[bytes]]) -> str | None:
    """A format that shows only in the shape of its lines."""
    if text.suffix == ".sif" and _may_be_sif(rows):
        return "sif"
    if text.suffix in (".adjlist", ".adj") or _is_networkx_adjacency(text):
        return "adjlist"
    if not rows:
        return None
    first, rest = rows[0], rows[1:]
    counts = all(word.isdigit() and len(word) < 20 for word in first)
    if counts and len(first) == 1 and rest:
        pairs = [re.split(rb"[\s,;]+", b" ".join(row)) for row in rest]
        if len(pairs[0]) == 1 and pairs[0][0].isdigit():
            if (pairs[0] == [b"0"] and len(pairs) == 1) or (pairs[1:] and len(pairs[1]) in (2, 3)):
                return "quick-cliques"
        elif {len(pair) for pair in pairs[:5]} in ({2}, {3}) and pairs[0][0].isdigit():
            return "counted"
    if counts and 2 <= len(first) <= 4:
        from emgraph.reading.graph_files.metis import looks_like_metis

        if looks_like_metis(text):
            return "metis"
    if counts and len(first) == 3 and rest and all(len(row) == 2 for row in rest[:20]):
        size = max(int(first[0]), int(first[1]))
        inside = all(
            w.isdigit() and len(w) < 20 and 0 < int(w) <= size for r in rest for w in r[:2]
        )
        if inside and (first[0] == first[1] or text.suffix == ".mtx"):
            return "mtx"
    return _list_format(text, rows)


def _is_networkx_adjacency(text: Text) -> bool:
    return len(text.head) > 2 and text.head[0][:1] == b"#" and text.head[1].startswith(b"# GMT ")


def _may_be_sif(rows: list[list[bytes]]) -> bool:
    return not rows or (any(len(row) != 2 for row in rows) and b"," not in rows[0][0])


def _list_format(text: Text, rows: list[list[bytes]]) -> str | None:
    """SIF or an adjacency list under another name. A guess comes with a warning."""
    wide = [row for row in rows if len(row) > 2]
    relations = {row[1] for row in wide}
    nodes = {word for row in rows for word in (row[0], *row[2:])}
    guess = None
    if wide and all(len(row) != 2 for row in rows) and not relations & nodes:
        if relations <= {b"pp", b"pd", b"pr", b"rc", b"cr", b"gl", b"pm", b"mp"}:
            return "sif"
        words = not any(
            NUMBER.fullmatch(r.decode("latin-1")) or not r[:1].isalpha() for r in relations
        )
        linked = {row[0] for row in rows} & {row[2] for row in wide}
        if words and linked and 3 * len(relations) <= len(wide) and {len(r) for r in wide} == {3}:
            guess = "sif"
    heads = [row[0].rstrip(b":") for row in rows]
    numbers = all(word.isdigit() for row in rows for word in row[1:MAX_WORDS])
    if numbers and len(set(heads)) == len(heads) and all(map(bytes.isdigit, heads)):
        if all(row[0].endswith(b":") for row in rows):
            return "adjlist"
        if len({len(row) for row in rows}) > 2:
            guess = "adjlist"
    if guess is not None:
        text.request.warn(
            f"{text.name}: by the shape of its lines, the file was read as {guess}. If its first "
            "two columns are the edges, use --format edgelist."
        )
    return guess
