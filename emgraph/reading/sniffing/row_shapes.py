"""What the rows of a text should look like, and the messages for rows that do not."""

from dataclasses import dataclass

from emgraph.errors import InputError
from emgraph.reading.bytes.text import MAX_LINE_BYTES, Text
from emgraph.reading.formats.tables.grammar_kernel import split_row
from emgraph.reading.pieces import MAX_LABEL_BYTES
from emgraph.reading.quoting import shown
from emgraph.reading.values.missing import SKIP_ADVICE

ODDITIES = {
    "ragged": "the number of fields differs from that of the first rows ({lines} in all). Two were "
    "read from each. If each line lists a vertex and its neighbours, use --format adjlist.",
    "marked row": "a line that starts with # or % has the shape of a row, and was read as one "
    "({lines} in all). To make it a comment, put a space after the sign.",
    "marked comment": "a line that starts with # or % has the shape of a row, but was skipped as a "
    "comment ({lines} in all). To make it a row, put the label in quotes.",
    "header": "the header occurs again, and was skipped ({lines} in all).",
    "missing word": '"{word}" was read as a vertex ({lines} in all with such a word). If it stands '
    "for a missing value, use --skip-missing.",
}


@dataclass(eq=False, repr=False)
class RowShape:
    """The arguments of a ``Grammar``. With ``bounds``, labels must be integers between them."""

    separator: int = 0
    first: int = 0
    second: int = 1
    width: int = 2
    ragged: bool = False
    comments: bytes = b"#%"
    marked_rows: bool = False
    tag: int = 0
    bounds: tuple[int, int] | None = None
    mark_column: int = -1
    header: bytes = b""
    timed: bool = False
    """In a graph format, whether a time follows the weight."""


def row_error(text: Text, shape: RowShape, fault: str, line: int, row: bytes) -> InputError:
    found = len(split_row(row, shape.separator) or ())
    needed = max(shape.first, shape.second) + 1
    lowest, highest = shape.bounds or (0, 0)
    quoting = 'Inside a quoted field, write a quote twice ("").'
    cause, advice = {
        "missing": (
            f"expected two vertices, found one ({shown(row)})"
            if found == needed - 1 and needed == 2 + bool(shape.tag)
            else f"expected {needed} fields, found {found} ({shown(row)})",
            ""
            if shape.bounds
            else "If the file is not cut short or mixed in its separators, name its format "
            "with --format.\nA vertex without edges is written as a loop: its label twice.",
        ),
        "empty": (f"a label is empty ({shown(row)})", SKIP_ADVICE),
        "ragged": (
            f"found {found} fields where the first rows have {shape.width} ({shown(row)})",
            "Quote labels that contain spaces or separators. If the fields are as meant, "
            "choose two with --columns, or use --format adjlist.",
        ),
        "shifted": (
            f"found {found} fields where the first rows have {shape.width} ({shown(row)})",
            "Its values may be in the wrong columns. Quote those that contain separators, and "
            'write a missing one as "".',
        ),
        "open quote": (f"a quote is never closed ({shown(row)})", quoting),
        "stray quote": (f"text follows a closing quote ({shown(row)})", quoting),
        "long label": (f"a label is longer than the limit of {MAX_LABEL_BYTES:,} bytes", ""),
        "not integer": (f"expected two vertex numbers, found {shown(row)}", ""),
        "out of range": (
            f"{shown(row)} has a vertex outside the declared range, {lowest} to {highest}",
            "",
        ),
        "wrong tag": (f'expected a line that starts with "{shape.tag:c}": {shown(row)}', ""),
        "zero": ("found a zero byte, so the file is damaged or is not text", ""),
    }[fault]
    return text.error(line, cause, advice)


def long_line(text: Text, line: int) -> InputError:
    return text.error(
        line,
        f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes",
        "If it lists a vertex and its neighbours, use --format adjlist.",
    )
