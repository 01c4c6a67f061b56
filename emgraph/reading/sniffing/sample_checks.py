"""Refuse, or warn of, text that would be read without a fault, but not as it was meant."""

import re

from emgraph.reading.bytes.text import Text
from emgraph.reading.quoting import shown
from emgraph.reading.sniffing.footers import is_totals
from emgraph.reading.sniffing.row_shapes import RowShape
from emgraph.reading.sniffing.sampling import INTEGER, NUMBER, SAMPLE_ROWS, Row, is_bare, is_numeric
from emgraph.reading.values.missing import MISSING_WORDS
from emgraph.reading.values.odd_labels import OTHER_GAPS, TOTAL
from emgraph.reading.values.spellings import whole_numbers

_SUSPECT = re.compile(r"-?\d+([.,]0+|\s.*)|nan?|n/a|#n/a|null|none|\\n", re.IGNORECASE)
"""What an integer turns into in a spreadsheet, or when it is missing."""
_PUNCTUATION = " !\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~"


def refuse_other_shapes(
    text: Text, rows: list[Row], names: list[str] | None, width: int, separator: int
) -> None:
    if text.request.columns is not None or not rows:
        return
    inner = {field for _, fields in rows for field in fields[1:]}
    square = width - len(rows) in (0, 1) or width >= SAMPLE_ROWS
    bits = len(rows) > 2 and inner <= {"0", "1", "0.0", "1.0"}
    if square and bits and (len({f[0] for _, f in rows}) <= 2 or width > 4 or names):
        raise text.error(
            rows[0].at + 1,
            "the table looks like an adjacency matrix, not a list of edges",
            "If so, use --format matrix. If not, choose two columns with --columns.",
        )
    for at, fields in () if separator or names or is_numeric(rows) else rows:
        if "{}" in fields[3:]:
            raise text.error(
                at + 1,
                f"found {len(fields) - 1} words where two labels belong "
                f"({shown(text.head[at].strip())})",
                "The labels seem to contain spaces. Quote them, or put tabs between them.",
            )


def warn_of_doubtful_rows(text: Text, rows: list[Row], shape: RowShape, is_plain: bool) -> None:
    """``is_plain`` says that a header or integers show where the labels end."""
    if is_bare(rows):
        return
    _warn_of_labels(text, rows, shape)
    if not (text.request.columns or text.request.attributes):
        _check_punctuation(text, rows, shape)
    # The reader sees to the usual words for totals, in any row.
    totals = (row for row in rows if is_totals(text.head[row.at].strip(), b""))
    for at, _ in [r for r in totals if not any(TOTAL.match(f.encode()) for f in r.fields[:2])][:1]:
        line = shown(text.head[at].strip())
        text.warn(at + 1, f"{line} was read as an edge. If it holds totals, leave it out.")
    if is_plain or shape.separator or text.request.columns or shape.second != 1:
        return
    for at, fields in rows[:1]:
        if len(fields) > 2 and fields[2] != "{}" and not NUMBER.match(fields[2]):
            message = f"only the first two of {len(fields)} words were read as labels."
            text.warn(at + 1, f"{message} Quote labels with spaces, or choose with --columns.")


def _check_punctuation(text: Text, rows: list[Row], shape: RowShape) -> None:
    """Signs that belong to a notation, and not to the labels, would split each vertex in two."""
    rows = [row for row in rows if len(row.fields) > max(shape.first, shape.second)]
    sources, targets = ({row.fields[end] for row in rows} for end in (shape.first, shape.second))
    if not rows or sources & targets:
        return
    line, row = rows[0].at + 1, shown(text.head[rows[0].at].strip())
    if all(sum(map(source.count, "([{<")) > sum(map(source.count, ")]}>")) for source in sources):
        raise text.error(
            line,
            f"{row} opens a bracket in its first label, and does not close it there",
            "Save two plain labels a row. If they are as meant, say so with --columns.",
        )
    bare = [{label.strip(_PUNCTUATION) for label in side} for side in (sources, targets)]
    is_marked = not (bare[0] & sources and bare[1] & targets)
    if all(source.endswith(":") for source in sources) and bare[0] & targets:
        advice = "If each line lists neighbours, use --format adjlist. If the colon belongs to it"
        raise text.error(
            line, f"in {row}, a colon follows the first label", f"{advice}, use --columns."
        )
    if is_marked and bare[0] & bare[1] and not all(map(NUMBER.fullmatch, sources | targets)):
        cause = "the signs round the labels of one column make them other vertices"
        text.warn(line, f"in {row}, {cause}. If that is meant, say so with --columns.")


def _warn_of_labels(text: Text, rows: list[Row], shape: RowShape) -> None:
    request = text.request
    columns = (shape.first,) if request.attributes else (shape.first, shape.second)
    lines = [at + 1 for at, fields in rows for i in columns if i < len(fields)]
    labels = [fields[i] for _, fields in rows for i in columns if i < len(fields)]
    labels = whole_numbers(labels) if request.spelling == "integers" else labels
    has_integers = any(map(INTEGER.fullmatch, labels))
    for line, label in zip(lines, labels, strict=True):
        if label in (*MISSING_WORDS, *OTHER_GAPS) and not request.attributes:
            continue  # The reader sees to these.
        if has_integers and _SUSPECT.fullmatch(label):
            message = "stands among integers, and was read as a text label of its own."
            return text.warn(line, f"{shown(label)} {message} If it is not one, mend the column.")
    return None
