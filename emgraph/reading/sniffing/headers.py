"""Tell the titles and the header of a table from its data."""

import re

from emgraph.reading.bytes.text import Text
from emgraph.reading.columns.names import (
    are_headings,
    directed_ends,
    is_index_name,
    named_ends,
    names_measure,
    names_no_vertex,
    names_vertex,
)
from emgraph.reading.columns.naming import distinct_names
from emgraph.reading.columns.profiles import TIME
from emgraph.reading.formats.tables.grammar_kernel import split_row
from emgraph.reading.formats.tables.parts import are_siblings
from emgraph.reading.quoting import shown
from emgraph.reading.sniffing.sampling import (
    MAX_TITLES,
    NUMBER,
    Row,
    counts_up,
    decoded,
    is_comment,
    is_numeric,
    usual_width,
)
from emgraph.reading.values.missing import MISSING_WORDS


def without_titles(text: Text, rows: list[Row], separator: int) -> list[Row]:
    """Drop the lines of prose above the header, or above the data."""
    if text.head[rows[0].at].lstrip(b'"').startswith(b"sep=") and len(rows) > 1:
        rows = rows[1:]
    width, numeric = usual_width(rows), is_numeric(rows[-20:])

    def fits(row: Row) -> bool:
        return len(row.fields) == width and row.filled > 1

    def may_be_title(row: Row) -> bool:
        if all(NUMBER.fullmatch(field) for field in row.fields[:2] if field):
            return False
        return not fits(row) or (numeric and not NUMBER.fullmatch(row.fields[0]))

    def stands_apart(row: Row) -> bool:
        return not b"".join(text.head[row.at + 1 : row.at + 2]).strip(b",;| \t\r\n")

    # Above a header with known names, titles are no guess.
    for count, row in enumerate(rows[:MAX_TITLES]):
        rest = rows[count + 1 :]
        if _has_known_names(text, row, rest) and (fits(row) or not rest or fits(rest[0])):
            if count:
                text.request.choose("title", shown(text.head[rows[0].at].strip()))
            return rows[count:]
        # A spreadsheet may head groups of its columns in a row of their own.
        heads_groups = "" in row.fields and not any(map(_is_figure, row.fields))
        if not (may_be_title(row) or (count == 0 and (heads_groups or stands_apart(row)))):
            break

    for count, row in enumerate(rows[: min(MAX_TITLES, len(rows) - 1)]):
        rest, line = rows[count + 1 :], text.head[row.at].strip()
        above_header = _tops_numbers(rest[0], rest[1:])
        if not may_be_title(row) or _lacks_index_name(row, rest):
            is_title = False
        elif fits(row):
            is_title = above_header
        elif row.filled == 1 and separator:
            prose = b" " in line and stands_apart(row)
            is_title = numeric or above_header or prose or bool(text.request.header)
        else:
            is_title = numeric or above_header
        if not is_title:
            return rows[count:]
        text.warn(row.at + 1, f"{shown(line)} was taken for a title, and skipped.")
    return rows[min(MAX_TITLES, len(rows) - 1) :]


def split_header(
    text: Text, rows: list[Row], separator: int, ruled: bool = False
) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of data. A ``ruled`` row had a line under it."""
    request, first, rest = text.request, rows[0], rows[1:]
    earlier, line = request.first_part, shown(text.head[first.at].strip())
    if request.header is False:
        return None, rows
    before = {name.casefold() for name in earlier.names or ()} if earlier else set()
    if ruled or (first.filled > 1 and {field.casefold() for field in first.fields} <= before):
        return first, rest
    if _has_known_names(text, first, rest):
        ends = named_ends(first.fields) or ()
        sure = not _recurs([first.fields[end] for end in ends], first, rest)
    elif _tops_numbers(first, rest):
        sure = first.fields[:2] == ["u", "v"] or any(map(names_no_vertex, first.fields))
        sure = sure or any(map(names_measure, first.fields)) or len(first.fields) > 4
        sure = sure or are_headings(first.fields)
    elif above := _header_in_comment(text, first, separator):
        return above, rows
    elif request.header or _has_index_name(first, rest) or _lacks_index_name(first, rest):
        sure = True
    elif _numbers_columns(first, rest) or _reads_like_names(first, rest):
        sure = False
    else:
        doubtful = rest and (
            _stands_out(first, rest) or _may_number_columns(first, rest, separator)
        )
        is_apart = earlier is not None and not are_siblings(earlier.part, text.name)
        if is_apart and before and doubtful and any(are_headings([f, f]) for f in first.fields):
            return first, rest
        if (earlier is None or is_apart) and not request.attributes and doubtful:
            text.warn(first.at + 1, f"{line} was read as an edge. If it is a header, use --header.")
        return None, rows
    if not (sure or request.header):
        text.warn(first.at + 1, f"{line} was taken for a header. If it is data, use --no-header.")
    return first, rest


def column_names(header: Row, rows: list[Row], separator: int) -> list[str]:
    names = [header.fields[0].lstrip("#%"), *header.fields[1:]]
    if separator == 0:
        names = [name for part in names for name in re.split("[,;]", part) if name]
    return ["", *names] if _lacks_index_name(Row(header.at, names), rows) else names


def _recurs(labels: list[str], header: Row, rest: list[Row]) -> bool:
    """Whether any of these fields of the header comes again in a later row, as a label would."""
    wanted = set(labels)
    places = {at for at, field in enumerate(header.fields) if field in wanted}
    others = (row.fields for row in rest if row.fields != header.fields)
    return any(f in wanted for fields in others for at, f in enumerate(fields) if at in places)


def _has_known_names(text: Text, row: Row, rest: list[Row]) -> bool:
    """Whether the row has the names that the user gave, or those of a source and a target."""
    request = text.request
    wanted = {str(c).casefold() for c in request.columns or () if not str(c).isdecimal()}
    if wanted and wanted <= set(distinct_names([f.casefold().lstrip("#%") for f in row.fields])):
        return True
    ends = named_ends(row.fields, request.attributes)
    if ends is None:
        names = [field for field in row.fields if field]
        if not directed_ends(names) or any(map(_is_figure, names)):
            return False
        return not _recurs(names, row, rest)
    source, target = (row.fields[end] for end in ends)
    if source[:-1] != target[:-1]:
        return True
    # "user1" and "user2" are names, unless "user7" is among the labels.
    sibling = re.compile(re.escape(source[:-1]) + r"(\d+|.)")
    others = (other.fields for other in rest if other.fields != row.fields)
    return not any(sibling.fullmatch(field) for fields in others for field in fields)


def _is_figure(field: str) -> bool:
    return any(map(str.isdigit, field)) and bool(NUMBER.fullmatch(field) or TIME.fullmatch(field))


def _tops_numbers(row: Row, rest: list[Row]) -> bool:
    """Whether the row has only words, one of them above a column of numbers or dates."""
    if any(map(_is_figure, row.fields)):
        return False
    for column, name in enumerate(row.fields):
        below = [other.fields[column] for other in rest[:20] if len(other.fields) > column]
        below = [field for field in below if field and field not in MISSING_WORDS]
        if name and name not in MISSING_WORDS and below and all(map(_is_figure, below)):
            return not _recurs([field for field in row.fields[:2] if field], row, rest)
    return False


def _reads_like_names(row: Row, rest: list[Row]) -> bool:
    """Whether the row has words like "Id,Label", or words unlike those of some columns below."""
    if not rest:  # An export that found no rows.
        return not re.search(r"\d", "".join(row.fields)) and any(map(names_measure, row.fields[2:]))
    if _recurs([field for field in row.fields if field], row, rest):
        return False
    if are_headings(row.fields):
        return True
    if len(rest) < 5 or row.filled < 3 or re.search(r"\d", "".join(row.fields[:2])):
        return False
    columns = list(zip(*(other.fields for other in rest), strict=False))
    categories = sum(all(column) and 5 * len(set(column)) <= len(column) for column in columns[2:])
    if categories + any(map(names_vertex, row.fields[:2])) > 1:
        return True
    if re.search(r"\d", "".join(row.fields)):
        return False
    return sum(all(re.search(r"\d", field) for field in column) for column in columns) > 1


def _has_index_name(row: Row, rest: list[Row]) -> bool:
    """pandas heads its index with nothing, or with "Unnamed: 0" after a second trip."""
    headed = len(row.fields) > 2 and is_index_name(row.fields[0]) and all(row.fields[1:])
    if row.fields[0]:
        return headed and counts_up(rest)
    numbered = row.fields[1:] == [str(i) for i in range(len(row.fields) - 1)]
    lacks_source = not numbered and any(map(_is_figure, row.fields))
    return headed and not lacks_source and all(other.fields[0] for other in rest)


def _lacks_index_name(row: Row, rest: list[Row]) -> bool:
    """R gives its column of row names no heading at all."""
    wider = len(row.fields) > 1 and {other.filled for other in rest} == {len(row.fields) + 1}
    return wider and counts_up(rest) and not any(map(NUMBER.fullmatch, row.fields))


def _has_positions(row: Row, rest: list[Row]) -> bool:
    """pandas heads unnamed columns with 0, 1, ..."""
    return row.fields == [str(i) for i in range(len(row.fields))] and len(rest) > 1


def _numbers_columns(row: Row, rest: list[Row]) -> bool:
    """Whether the row is pandas' 0, 1, ... above text. Above numbers it could be an edge."""
    words = [
        not any(NUMBER.fullmatch(field) for other in rest for field in other.fields[at : at + 1])
        for at in range(len(row.fields) if _has_positions(row, rest) else 0)
    ]
    return sum(words) > 1 or (len(words) > 2 and any(words))


def _may_number_columns(row: Row, rest: list[Row], separator: int) -> bool:
    """Whether a first row 0, 1, ... above numbers may be a header: no other row has its ends."""
    if separator == 0 or not _has_positions(row, rest):
        return False
    return not any({"0", "1"} & set(other.fields[:2]) for other in rest)


def _stands_out(first: Row, rest: list[Row]) -> bool:
    """Whether a first row of text might be a header with unfamiliar names."""
    labels = first.fields[:2]
    if any(map(_is_figure, labels)) or _recurs(labels, first, rest):
        return False
    letters = [field for row in (first, *rest) for field in row.fields[:2]]
    if all(len(field) == 1 for field in letters):
        return labels[0].islower() and "".join(letters[2:]).isupper()
    return not all(re.search(r"\d", label) for label in labels + rest[0].fields[:2])


def _header_in_comment(text: Text, first: Row, separator: int) -> Row | None:
    """The comment just above the data, if it names the columns."""
    if first.at == 0 or not is_comment(line := text.head[first.at - 1]):
        return None
    row = Row(first.at - 1, decoded(split_row(line.lstrip(b"#% \t"), separator) or [], separator))
    fits = len(row.fields) == len(first.fields)
    return row if fits and _has_known_names(text, row, [first]) else None
