"""Labels that can be read, but hardly as they were meant: rounded ids, lists, and the like."""

import re
import shlex
from collections.abc import Iterator, Sequence
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np

from emgraph.reading.label_arrays import TERMINATOR
from emgraph.reading.quoting import shown, sql_name
from emgraph.reading.request import Request
from emgraph.reading.values.whole_numbers_kernel import first_case_variant, has_signs

MOST_EXAMINED = 500
"""Where so many labels have a comma or the like and none is a list, it belongs to the names."""

COMMON_GAPS = ("null", "nan", "N/A", "n/a")
OTHER_GAPS = (*COMMON_GAPS, "<NA>", "(null)", "[NULL]", "NaT", "#REF!", "#VALUE!")
"""Words for a missing value that ``--skip-missing`` leaves alone. The common ones are sought in
every row, and the rest in the first."""

_SPREADSHEET_DIGITS = 15
_CAME_ROUNDED = "so several vertices may have become one. Export the column again, as text."

ROUNDED = re.compile(rb"(?<![^\xff])-?\d(?:[.,](\d+))?[eE]\+(\d\d)(?![^\xff])")
TOTAL = re.compile(rb"(?<![^\xff])((?i:(grand |sub-? ?)total)|([^\xff]+ )?T(otal|OTAL))(?![^\xff])")
_LIST_SIGN = re.compile(rb"[;,|]")
_LOOSE_SIGN = re.compile(rb" *[/&] *| +")
_NEARBY_BYTES = 1 << 16
_LIST = "looks like a list, but was read as one vertex. Give each of its members a row."
_OTHER_CASE = "also occurs in other letter case, which made two vertices. To make them one, add"
_WATCHED_ADDRESSES = 1 << 13


class AddressWatch:
    """Looks for a hexadecimal address that is written in two ways, among a sample of them."""

    def __init__(self) -> None:
        self._seen: np.ndarray | None = np.zeros((_WATCHED_ADDRESSES, 3), np.uint64)

    def case_variant(self, labels: np.ndarray) -> bytes | None:
        if self._seen is None or not re.search(rb"0[xX]", labels[:1000].tobytes()):
            return None
        if (at := first_case_variant(labels, self._seen)) < 0:
            return None
        label = labels[at:].tobytes().partition(TERMINATOR)[0]
        self._seen = None
        return label if re.fullmatch(rb"0[xX][\da-fA-F]+", label) else None


_ADDRESSES = WeakKeyDictionary[Request, AddressWatch]()
"""The parts of one input share a watch."""


def _lowering(name: str) -> str:
    quoted = sql_name(name)
    defined = quoted if {*name} & {"=", '"'} else name
    return "--define " + shlex.quote(f"{defined}=lower({quoted})")


class LabelWatch:
    """Looks through a table's text labels until it has found one of each sort.

    ``ends`` are the names of the two columns.
    """

    def __init__(self, ends: Sequence[str], request: Request) -> None:
        self._ends, self._addresses = ends, _ADDRESSES.setdefault(request, AddressWatch())
        self._is_first = self._seeks_rounded = self._seeks_gaps = self._seeks_totals = True
        self._left = MOST_EXAMINED

    def has_signs(self, labels: np.ndarray) -> bool:
        """Whether a piece may hold a list or a rounded id. Any thread may ask."""
        return labels.dtype == np.uint8 and len(labels) > 0 and has_signs(labels, self._left > 0)

    def findings(
        self, labels: np.ndarray, signs: bool = False, words: bool = False
    ) -> Iterator[tuple[bytes, str]]:
        """The odd labels of a piece, each with a warning.

        The reader says whether it ``has_signs``, and whether it saw ``words``: a common gap, or
        a label that ends as "Total" does.
        """
        if not len(labels):
            return
        is_first, self._is_first = self._is_first, False
        if is_first and (label := _first_cut_short(labels)):
            cause = "and the other long ids end in zeros, as if a spreadsheet had rounded them"
            yield label, f"{shown(label)} {cause}, {_CAME_ROUNDED}"
        if labels.dtype != np.uint8:
            return
        if label := self._addresses.case_variant(labels):
            yield label, f"{shown(label)} {_OTHER_CASE} {' '.join(map(_lowering, self._ends))}"
        if self._seeks_gaps and (words or is_first) and (label := _first_gap(labels, words)):
            self._seeks_gaps = False
            advice = "--skip-missing does not know this word: to drop its rows, use --where."
            yield label, f"{shown(label)} was read as a vertex. {advice}"
        if self._seeks_totals and words and (found := TOTAL.search(labels.tobytes())):
            self._seeks_totals, advice = False, "If it holds totals, leave its row out."
            yield found[0], f"{shown(found[0])} was read as a vertex. {advice}"
        if is_first and (label := _first_loose_list(labels[:_NEARBY_BYTES].tobytes())):
            self._left = 0
            yield label, f"{shown(label)} {_LIST}"
        if not signs:
            return
        text = labels.tobytes()
        nearby = {*text[:_NEARBY_BYTES].split(TERMINATOR)} if self._left else set()
        if self._seeks_rounded and has_signs(labels, False) and (label := _first_rounded(text)):
            self._seeks_rounded = False
            yield label, f"{shown(label)} looks like a long id that was rounded, {_CAME_ROUNDED}"
        for label in islice(_with_list_signs(text), self._left):
            self._left -= 1
            if _is_list(label, nearby):
                self._left = 0
                yield label, f"{shown(label)} {_LIST}"
                break


def _first_cut_short(labels: np.ndarray) -> bytes | None:
    """A spreadsheet keeps 15 digits of a number, and writes zeros for the rest."""
    if labels.dtype == np.uint8:
        return None
    long = {str(n) for n in labels[:200].tolist() if n >= 10**_SPREADSHEET_DIGITS}
    kept = {label[:_SPREADSHEET_DIGITS] for label in long if label[_SPREADSHEET_DIGITS - 1] != "0"}
    if len(kept) < 4 or any(int(label[_SPREADSHEET_DIGITS:]) for label in long):
        return None
    return min(long).encode()


def _first_gap(labels: np.ndarray, throughout: bool) -> bytes | None:
    text = TERMINATOR + labels[: len(labels) if throughout else 1 << 12].tobytes()
    words = map(str.encode, OTHER_GAPS)
    return next((word for word in words if TERMINATOR + word + TERMINATOR in text), None)


def _first_rounded(text: bytes) -> bytes | None:
    found = ROUNDED.search(text)
    # NumPy writes every number with an exponent, but below 10^16 it loses no digit.
    return found[0] if found and not len(found[1] or b"") >= int(found[2]) < 16 else None


def _first_loose_list(text: bytes) -> bytes | None:
    """Names have blanks, "/" and "&" too, so most labels with these must be made of vertices."""
    if not any(sign in text for sign in b" /&"):
        return None
    nearby = dict.fromkeys(text.split(TERMINATOR)[:-1])
    joined = list(islice(filter(_LOOSE_SIGN.search, nearby), MOST_EXAMINED))
    lists = []
    for label in joined:
        # "Ann Lee & Bo Ng" has two members.
        members = set(re.split(rb" *[/&] *" if re.search(rb"[/&]", label) else rb" +", label))
        known = sum(member in nearby or b"@" in member for member in members)
        if len(members) > 1 and 2 * known > len(members):
            lists.append(label)
    return lists[0] if 2 * len(lists) > len(joined) else None


def _with_list_signs(text: bytes) -> Iterator[bytes]:
    stop = 0
    while found := _LIST_SIGN.search(text, stop):
        stop = text.index(TERMINATOR, found.start())
        yield text[text.rfind(TERMINATOR, 0, found.start()) + 1 : stop]


def _is_list(label: bytes, nearby: set[bytes]) -> bool:
    """Brackets and semicolons show a list, and so do members that are addresses or vertices."""
    if label[:1] + label[-1:] in (b"[]", b"{}") or label.startswith(b'c("'):
        return True
    members = [member for part in _LIST_SIGN.split(label)[:20] if (member := part.strip(b" '\"()"))]
    if len(members) < 2 or ROUNDED.fullmatch(label):
        return False
    if sum(b"@" in member for member in members) > 1:
        return True
    known = [member in nearby for member in members]
    if b";" in label and not re.search(rb"&#?\w+;|://|__", label):  # HTML, addresses, taxa
        return True
    if b";" in label or b"|" in label or all(map(bytes.isdigit, members)):
        return any(known)
    return 2 * sum(known) > len(known)  # "Paris, Texas" is no list, even beside "Paris".
