"""Labels that can be read, but hardly as they were meant: rounded ids, and lists in one cell."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from emgraph.reading.label_arrays import TERMINATOR
from emgraph.reading.quoting import shown
from emgraph.reading.tables.whole_numbers_kernel import has_signs

MOST_EXAMINED = 2000
"""Where so many labels have a comma or the like and none is a list, it belongs to the names."""

ROUNDED = re.compile(rb"(?<![^\xff])-?\d(?:[.,](\d+))?[eE]\+(\d\d)(?![^\xff])")
_LIST_SIGN = re.compile(rb"[;,|]")


class LabelWatch:
    """Looks through a table's text labels until it has found one of each sort."""

    def __init__(self) -> None:
        self._seeks_rounded = True
        self._left = MOST_EXAMINED

    def findings(self, labels: np.ndarray) -> Iterator[tuple[bytes, str]]:
        """The odd labels of a piece, each with a warning."""
        if labels.dtype != np.uint8 or not (len(labels) and has_signs(labels)):
            return
        text = labels.tobytes()
        if self._seeks_rounded and (label := _first_rounded(text)):
            self._seeks_rounded = False
            cause = "looks like a long id that was rounded, so several vertices may have become one"
            yield label, f"{shown(label)} {cause}. Export the column again, as text."
        for label in islice(_with_list_signs(text), self._left):
            self._left -= 1
            if _is_list(label, text):
                self._left = 0
                cause = "looks like a list, but was read as one vertex"
                yield label, f"{shown(label)} {cause}. Give each of its members a row."
                break


def _first_rounded(text: bytes) -> bytes | None:
    found = ROUNDED.search(text) if b"E+" in text or b"e+" in text else None
    # NumPy writes every number with an exponent, but below 10^16 it loses no digit.
    return found[0] if found and not len(found[1] or b"") >= int(found[2]) < 16 else None


def _with_list_signs(text: bytes) -> Iterator[bytes]:
    stop = 0
    while found := _LIST_SIGN.search(text, stop):
        stop = text.index(TERMINATOR, found.start())
        yield text[text.rfind(TERMINATOR, 0, found.start()) + 1 : stop]


def _is_list(label: bytes, text: bytes) -> bool:
    """Brackets show a list, and so do members that are addresses, or vertices in other rows."""
    if label[:1] + label[-1:] in (b"[]", b"{}") or label.startswith(b'c("'):
        return True
    members = [member for part in _LIST_SIGN.split(label)[:20] if (member := part.strip())]
    if len(members) < 2 or ROUNDED.fullmatch(label):
        return False
    if sum(b"@" in member for member in members) > 1:
        return True
    nearby = TERMINATOR + text[: 1 << 16]
    known = [TERMINATOR + member + TERMINATOR in nearby for member in members]
    if b";" in label or b"|" in label:
        return any(known) or (b";" in label and all(map(bytes.isdigit, members)))
    return 2 * sum(known) > len(known)  # "Paris, Texas" is no list, even beside "Paris".
