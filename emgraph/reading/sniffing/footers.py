"""The lines under a table that are no edges: a count of its rows, or their totals."""

import re

from emgraph.reading.quoting import shown

FOOTER_BYTES = 1 << 10
"""How much of the end of a file is looked at."""

_TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|sum:?|summe:?|gesamt\w*:?", re.IGNORECASE)
_COUNT = re.compile(
    rb"(?i)[(\[]\d[\d,]* (rows?|records?|zeilen?|lignes?|filas?)( affected| x \d+ columns)?[)\]]"
    rb"|\d[\d,]* (rows?|records?(\(s\))?) (in set|selected|returned|fetched)\b.*"
    rb"|\d+ rows? +\d+ columns?"
    rb"|\(\d+ row\(s\) affected\)|time( taken)?: [\d.]+ ?(ms|sec).*|completion time: .*"
    rb"|\d+ row\(s\) produced\b.*|ready to start consuming query .*"
    rb"|```|\\\.|(mysql|sqlite|SQL)>( (exit|quit);?)?|\w+=[#>]( \\q)?"
)
_BARE_COUNT = re.compile(
    rb"(?i)\d[\d,]* (rows?|records|edges)\.?"
    rb"|((total|number of) )?(rows|records|edges|(row |record )?count)(: *|[,;\t]+)\d+"
)
"""Row counts such as "8 rows", which could also be an edge, and so get a warning."""
_EXCERPT = re.compile(rb"(?i)only showing top \d+ rows?")
_AMOUNT = re.compile(r"[-+(]?[$€£¥]?[-\d][\d.,' ]*([eE][-+]?\d+)?[%€)]?")


def without_footer(data: bytes) -> tuple[int, list[tuple[int, str]]]:
    """Where the rows in the last ``data`` of a file end, and warnings with their offsets."""
    end, warnings = len(data), []
    while body := data[:end].rstrip(b" \t\r\n,;\x1a"):
        start = max(body.rfind(b"\n"), body.rfind(b"\r")) + 1
        line = body[start:].strip()
        if start == 0 or line.translate(None, b" \t,;|.-").isdigit():
            break
        if _EXCERPT.fullmatch(line):
            warnings.append((start, f"{shown(line)} says that this is only a part of the table."))
        elif is_totals(line, data[:start]) or _is_count(line, data[:start]):
            advice = "If it is an edge, move it up from the last line."
            warnings.append((start, f"{shown(line)} was taken for totals, and skipped. {advice}"))
        elif not _COUNT.fullmatch(line):
            if _may_be_totals(line, data[:start]):
                advice = "If it holds totals, leave it out."
                warnings.append((start, f"{shown(line)} was read as an edge. {advice}"))
            break
        end = start
    return end, warnings


def is_totals(line: bytes, above: bytes) -> bool:
    """A word such as "Total" that no row above has, and then nothing but numbers."""
    words = re.split(r'[\t,;|"]+|\s+(?=[-\d$€£(])', line.decode(errors="replace"))
    first, *rest = [word.strip(" *") for word in words if word.strip(" *")] or [""]
    if not _TOTAL.fullmatch(first) or not all(map(_AMOUNT.fullmatch, rest)):
        return False
    return _is_new(first, above)


def _may_be_totals(line: bytes, above: bytes) -> bool:
    """The same word in any field, beside other words and at least one number."""
    fields = [field.strip(' "*') for field in re.split("[\t,;|]", line.decode(errors="replace"))]
    is_marked = any(_TOTAL.fullmatch(field) and _is_new(field, above) for field in fields)
    return is_marked and any(map(_AMOUNT.fullmatch, fields))


def _is_count(line: bytes, above: bytes) -> bool:
    word = _BARE_COUNT.fullmatch(line) and re.search(rb"[A-Za-z]+", line)
    return bool(word and _is_new(word[0].decode(), above))


def _is_new(word: str, above: bytes) -> bool:
    rows = re.split(rb"[\r\n]", above, maxsplit=1)[-1]  # The header may have the word too.
    return not re.search(rb'(?:^|[\s,;|"])%b\b' % re.escape(word.encode()), rows)
