"""Tell a file's format from its content. The extension settles only what that leaves open."""

import re
from itertools import filterfalse, islice

from emgraph.errors import InputError
from emgraph.reading.bytes.text import MAX_LINE_BYTES, Text
from emgraph.reading.formats.graph_files.foreign import refuse_binary, refuse_text
from emgraph.reading.formats.graph_files.metis import looks_like_metis
from emgraph.reading.formats.graph_files.pajek import notes_above
from emgraph.reading.formats.matrices.text_layout import find_layout
from emgraph.reading.formats.names import DATABASE_FORMATS, MATRIX_FORMATS, TABLE_FORMATS
from emgraph.reading.sniffing.sampling import NUMBER, SAMPLE_ROWS, content_lines

MAX_WORDS = 200
"""How much of a line is looked at."""

_SIGNATURES = {
    "parquet": rb"PAR1[\0-\x08\x15-\x1f]",
    "arrow": rb"ARROW1\0\0|\xff\xff\xff\xff",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "npy": rb"\x93NUMPY",
    "sqlite": rb"SQLite format 3\0",
    "duckdb": rb"(?s).{8}DUCK..\0\0",
}
_JSON = re.compile(
    rb'\{\s*("(\\.|[^"\\\n])*"\s*:|\}\s*\Z)'
    rb'|\[\s*(\{\s*["}]|\[\s*([-\d"\[\]]|true|false|null)|\]\s*\Z)'
)
PYTHON_LIST = re.compile(
    rb"""\[\s*\(\s*(np\.\w+\()?(-?\d+|'[^'\n]*'|"[^"\n]*")\)?,|\[\s*[\[{]\s*'"""
    rb"|\{\s*(\d+|'[^'\n]*'): *[\[{]"
)
"""A list of pairs or a dict of neighbours, as Python prints it."""
_JSON_LIST = re.compile(
    rb'\[ *(("(\\.|[^"\\])*"|-?(0|[1-9]\d*)(\.\d+)?|null) *(, *|(?=\]))){2,}+\]\s*'
)
_DOT = re.compile(
    rb'(\s+|(//|#)[^\n]*|/\*.*?\*/)*+(strict\s+)?(di)?graph(\s+[-.\w\x80-\xff]+|\s*"(\\.|[^"\\])*")?'
    rb"(\s+|//[^\n]*|/\*.*?\*/)*+\{",
    re.IGNORECASE | re.DOTALL,
)
_MATRIX_ROW = re.compile(
    rb'(?i)(?:[\t,;|]*+\d*[\t,;|])?\s*+("[^"]*"|[^\t,;|]*(?=[\t,;|])|\S*+)'
    rb"(?=(?:[^\t,;| ]*+(?: *[\t,;|] *| +)){2})"
    rb'(?:[-+.,;|"\s\d]++|n/?an?|#n/a|true|false|inf|null|none|yes|no|[ex])*+\w{0,4}'
)
"""Perhaps a row number, a label, and at least two cells, of which the last may be cut short."""
_GML = re.compile(rb'(\w+\s+("[^"]*"|[-+.\d]+)\s+){0,20}graph\s*\[(\s|\]|\Z|\w+\s)')
_DIMACS_COMMENT = re.compile(rb"\s*c(\s|\Z|[-=*])")
_DIMACS_PROBLEM = re.compile(rb"\s*p\s+[A-Za-z]\S*(\s+\d+){2,4}\s*")


def binary_format(head: bytes, name: str, wanted: str | None) -> str | None:
    """One of ``_SIGNATURES``, or None for what may be text."""
    if wanted in ("parquet", "arrow") and not head.startswith(b"PK"):
        return wanted
    found = next((format for format, mark in _SIGNATURES.items() if re.match(mark, head)), None)
    if found is None:
        refuse_binary(head, name)
        if wanted in ("xlsx", "npy", "npz", *DATABASE_FORMATS):
            raise InputError(f"{name}: the file is not {wanted}.\nLeave out --format.")
    elif found != "zip":
        check_wanted(found, wanted, name)
    return found


def check_wanted(found: str, wanted: str | None, name: str) -> None:
    """``--format`` may also say what a binary file holds."""
    inner = TABLE_FORMATS if found in ("xlsx", "npy", "npz") else ()
    matrices = () if found in DATABASE_FORMATS else MATRIX_FORMATS
    if wanted not in (None, found, *inner, *matrices):
        raise InputError(f"{name}: the file is {found}, not {wanted}.\nLeave out --format.")


def text_format(text: Text) -> str:
    request = text.request
    start = text.stream.peek(4096).lstrip()
    if re.search(rb"[\0\x04-\x06]|\A[\1-\3]", start[:1024]):
        raise InputError(
            f"{text.name}: the file is binary, and in no format that is known.\n"
            "If it is text, name its encoding with --encoding."
        )
    refuse_text(text, start)
    if request.format not in (None, *MATRIX_FORMATS):
        return request.format
    lines = list(islice(content_lines(text), SAMPLE_ROWS))
    if _is_json(text, start, lines):
        return "json"
    if request.format is not None:
        return request.format
    if request.attributes:
        return "edgelist"
    marked = _marked_format(text, start, lines)
    if marked or request.columns is not None:
        return marked or "edgelist"
    if _is_matrix(text, lines):
        return "matrix"
    if request.header is not None:
        return "edgelist"
    return _shaped_format(text, [line.split(None, MAX_WORDS) for line in lines]) or "edgelist"


def _is_json(text: Text, start: bytes, lines: list[bytes]) -> bool:
    if start[:1] not in (b"[", b"{"):
        return False
    if _JSON.match(start) or PYTHON_LIST.match(start):
        return True
    if text.suffix in (".json", ".jsonl", ".ndjson") and start[:1] == b"[":
        return True
    return start.startswith(b"[") and all(map(_JSON_LIST.fullmatch, lines))


def _is_matrix(text: Text, lines: list[bytes]) -> bool:
    """A look at the last lines rules out most tables quickly."""
    if not lines or text.suffix in (".adjlist", ".sif"):
        return False
    if "parts" in text.request.reading.choices and not re.match(rb'("")?[\t,;]', lines[0]):
        return False  # One part of many may be square by chance, but has no empty corner.
    if len(lines) > 1 and len(lines[1]) > 1000 * len(lines[0]):
        return False
    last = [line.strip(b" |\r\n")[:4096] for line in lines[1:][-4:]]
    if 2 * sum(map(bool, map(_MATRIX_ROW.fullmatch, last))) < len(last):
        return False
    return find_layout(text) is not None


def _marked_format(text: Text, start: bytes, lines: list[bytes]) -> str | None:
    """A format that announces itself."""
    if re.match(rb"<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf)[\s>])", start):
        return "gexf" if re.search(rb"<(\w+:)?gexf", start) else "graphml"
    if re.match(rb"(?i)%+\s*MatrixMarket", start):
        return "mtx"
    if re.match(rb"%\s*(sym|asym|bip)(\s+[a-z]\S*)?[ \t]*([\r\n]|\Z)", start):
        return "konect"
    if lines and re.match(
        rb"(?i)\s*\*(vertices|network|partition|vector|permutation|cluster)(\s|\Z)", lines[0]
    ):
        return "pajek"
    if notes_above(text) is not None:
        return "pajek"
    head = text.stream.peek(1 << 16)
    if (b"{" in head and _DOT.match(head)) or (text.suffix in (".dot", ".gv") and b"{" in start):
        return "dot"
    if b"[" in (opening := b"".join(lines[:50])) and _GML.match(opening.lstrip()):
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
    if text.suffix == ".sif" and (_may_be_sif(rows) or _starts_with_lone_names(text)):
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
    if counts and 2 <= len(first) <= 4 and looks_like_metis(text):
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


def _starts_with_lone_names(text: Text) -> bool:
    """Names with a space in them look like pairs, until a line with two tabs comes."""
    return bool(re.search(rb"\t[^\t\n]+\t", text.stream.peek(MAX_LINE_BYTES)))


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
