"""Edges as programs print them, ``(1, 2)`` or ``a -> b``, rewritten as rows of fields."""

import re
from collections.abc import Callable
from functools import partial

from emgraph.reading.bytes.text import Text
from emgraph.reading.quoting import shown

Change = Callable[[bytes], bytes]

_NUMBER = rb"[-+]?\.?\d[-+.\deE]*"
_QUOTED = rb"""'[^'\n]*'|"[^"\n]*\""""
_TUPLE = re.compile(
    rb"(?m)^[ \t]*\w*[(\[{<]{1,2}"
    rb"( *(?>%b|[^][(){}<>,\s]+)[, \t](?>%b|[^][(){}<>\n])+?)(?:, \{.*\})?[)\]}>]"
    rb"(?:[,:]?[ \t]*(%b)\)?)?[ \t]*[,;.\]]?\)?[ \t]*$" % (_QUOTED, _QUOTED, _NUMBER)
)
_TWO_TUPLES = re.compile(rb"(?m)^(\([^()\n]*,[^()\n]*\))[ ,]+(\([^()\n]*\)) *$")
_PYTHON_STRING = re.compile(rb"""("[^"\n]*")|(?<![^ \t,\n])[ub]?'([^'\n]*)'(?![^ \t,\n])""")

_ARROW = re.compile(rb"-\[[^]\n]*\]->|<?[-=]+>(?:\|[^|\n]*\|)?|<[-=]+|--|" + "→|←|↔".encode())
_BULLET = re.compile(rb"^[-*] +")
_REMARK = re.compile(rb"(?:\s+#\s.*| \[.*\])?[;,]?\s*$")
_WEIGHTED = re.compile(rb"([^\s,]+?)(?:\s*[:,]\s*|\s+)\(?(%b)\)?" % _NUMBER)
_ONE_A_LINE = "Write one edge a line, or use --format adjlist."


def tuple_change(rows: list[bytes]) -> Change | None:
    """Brackets may hold both ends. In a grid's ``(0, 1) (1, 1)``, each pair is one label."""
    if all(map(_TWO_TUPLES.fullmatch, rows)):
        return partial(_TWO_TUPLES.sub, rb'"\1","\2"')
    found = list(map(_TUPLE.fullmatch, rows))
    if not all(row and not re.match(rb"\w+=", row[1]) for row in found):
        return None
    comma = b"," if all(row and b"," in row[1] for row in found) else b" "

    def fields(row: re.Match[bytes]) -> bytes:
        return row[1] + comma + row[2] if row[2] else row[1]

    def quoted(string: re.Match[bytes]) -> bytes:
        return string[1] or b'"' + string[2].replace(b'"', b'""') + b'"'

    def change(data: bytes) -> bytes:
        data = _TUPLE.sub(fields, data)
        return _PYTHON_STRING.sub(quoted, data) if b"'" in data else data

    return change


def arrow_change(text: Text, rows: list[bytes]) -> Change | None:
    """An arrow must stand once in each row, between blanks or as its only separator."""
    halves = [_ARROW.split(row) for row in rows]
    if not all(len(pair) == 2 and pair[0].strip() and pair[1].strip() for pair in halves):
        return None
    if any(re.search(rb"[\t,;|]", left.strip()) for left, _ in halves):
        return None
    spaced = all(left[-1:].isspace() and right[:1].isspace() for left, right in halves)
    if not spaced and any(re.search(rb"[\s,|]|;.", row) for row in rows):
        return None
    if len(ways := {_is_two_way(_ARROW.findall(row)[0]) for row in rows}) > 1:
        raise text.error(1, "some arrows go one way and others both", "Write each arc as a -> b.")
    two_way = ways.pop()
    text.request.reading.symmetric |= two_way
    bulleted = all(map(_BULLET.match, rows))
    lefts = [_BULLET.sub(b"", left).strip() for left, _ in halves]
    rights = [_REMARK.sub(b"", right).strip() for _, right in halves]
    one_word = not any(b" " in left for left in lefts)
    weighted = one_word and all(map(_WEIGHTED.fullmatch, rights))
    # Where no source has a blank and every target would, a third field follows.
    tagged = one_word and len(rows) > 2 and all(right.count(b" ") == 1 for right in rights)
    tagged = tagged and not weighted and any(right.split()[0] in lefts for right in rights)
    number, known = 0, {*lefts, *rights}

    def fields(line: bytes) -> bytes:
        nonlocal number
        number += 1
        if not (arrows := _ARROW.findall(line)) or line.lstrip().startswith((b"#", b"%")):
            return line
        if spaced and len(arrows) > 1:  # The others may be inside labels.
            arrows = [arrow for arrow in arrows if re.search(rb"\s%b\s" % re.escape(arrow), line)]
        if len(arrows) != 1 or _is_two_way(arrows[0]) != two_way:
            cause = f"expected one arrow like those of the first rows ({shown(line)})"
            raise text.error(number, cause, _ONE_A_LINE)
        left, right = re.split(
            rb"\s%b\s" % re.escape(arrows[0]) if spaced and b" %b " % arrows[0] in line
            else re.escape(arrows[0]), line, maxsplit=1
        )  # fmt: skip
        left, right = left.strip(), _REMARK.sub(b"", right).strip()
        ends, rest = [_BULLET.sub(b"", left) if bulleted else left, right], []
        if weighted and (found := _WEIGHTED.fullmatch(right)):
            ends[1], rest = found[1], [found[2]]
        elif tagged:
            ends[1], *rest = right.split(None, 1) or [b""]
        words = ends[1].split()
        is_run = one_word and len(words) > 1 and all(w.isdigit() or w in known for w in words[1:])
        if (is_run or b"," in ends[1]) and not ends[1].startswith(b'"'):
            raise text.error(number, f"{shown(right)} looks like a list", _ONE_A_LINE)
        backward = not two_way and arrows[0].startswith((b"<", "←".encode()))
        return b"\t".join([*(ends[::-1] if backward else ends), *rest])

    # Most blocks have nothing but two words and an arrow in each line.
    first = _ARROW.findall(rows[0])[0]
    usual = b" %b " % first if spaced else first
    simple = re.compile(rb"(?:[\w.@]+%b[\w.@]+\n)*+" % re.escape(usual))

    def change(data: bytes) -> bytes:
        nonlocal number
        if first in (b"->", b"--") and simple.fullmatch(data):
            number += data.count(b"\n")
            return data.replace(usual, b"\t")
        *lines, last = data.split(b"\n")
        return b"\n".join([*map(fields, lines), last and fields(last)])

    return change


def _is_two_way(arrow: bytes) -> bool:
    return arrow in (b"--", "↔".encode()) or (arrow.startswith(b"<") and b">" in arrow)
