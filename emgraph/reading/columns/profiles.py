"""What the first rows of a table show about each of its columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import islice
from typing import Literal
from zlib import crc32

from emgraph.reading.columns.names import names_measure, names_no_vertex
from emgraph.reading.columns.naming import column_names
from emgraph.reading.quoting import shown
from emgraph.reading.values.missing import MISSING_WORDS
from emgraph.reading.values.spellings import whole_numbers

PROFILE_ROWS = 2000
MOST_COLUMNS = 64
"""The ends are sought by their contents among so many columns, and further on only by name."""

Kind = Literal["empty", "integer", "text", "fraction", "time", "other"]

TIME = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(19|20)\d\d|\d\d?/\d\d?/\d\d|(19|20)\d\d-[01]\d"
    r"|\d\d?[- ][A-Z][A-Za-z]{2}[- ]\d\d(\d\d)?|[A-Z][a-z]{2,8}\.? \d\d?, \d{4})"
    r"([T ,]+\d\d?:\d\d.*)?|\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?"
)
_DIGITS = re.compile(r"[-+]?[0-9]{1,40}|\d([.,]\d+)?E\+\d\d")
_FRACTION = re.compile(
    r"[-+]?[$€£]? ?(\d*[.,]\d+|\d{1,3}([,. ]\d{3})+[.,]\d\d?|\d+(?=[eE]-))([eE][-+]?\d+)? ?[%€]?"
)
_MONEY = re.compile(r"\d+\.00")
_MISSING = frozenset(MISSING_WORDS)
_ABSENT = _MISSING | {"", "-", "nan", "null", "N/A", "<NA>"}
_LOOKED_AT = 200


class Profile:
    """One column. ``cells`` has a string for each row, which is empty where there is no value."""

    def __init__(self, at: int, name: str, cells: Sequence[str], kind: Kind | None) -> None:
        self.at, self.name = at, name
        self.has_cells = any(cells)
        self.has_missing_words = not _MISSING.isdisjoint(cells)
        self.example = next((cell for cell in cells if cell not in _ABSENT), "")
        self.cells = ["" if cell in _ABSENT else _shortened(cell) for cell in cells]
        self.kind: Kind = kind or self._find_kind()
        self.values = [cell for cell in self.cells if cell]
        self.distinct = Counter(self.values)

    def _find_kind(self) -> Kind:
        filled = [cell for cell in self.cells if cell]
        some = filled[:: len(filled) // _LOOKED_AT + 1]
        if not some:
            return "empty"
        if all(cell[0] + cell[-1] == "{}" and (":" in cell or len(cell) == 2) for cell in some):
            return "other"  # Attributes, as NetworkX writes them.
        if not any(map(str.isdecimal, "".join(some))):
            return "text"  # Every other kind has digits, so no pattern need be compiled.
        if sum(map(bool, map(_MONEY.fullmatch, some))) > 0.9 * len(some):
            return "fraction"
        if any("." in cell or "+" in cell for cell in some):
            whole = whole_numbers(some)
            if all(map(_DIGITS.fullmatch, whole)):
                self.cells, some = whole_numbers(self.cells), whole
        rest = [cell for cell in some if not _DIGITS.fullmatch(cell)]
        fractions = sum(map(bool, map(_FRACTION.fullmatch, rest)))
        if fractions and len(rest) - fractions <= 0.1 * len(some):
            return "fraction"
        if len(rest) <= 0.1 * len(some):
            return "integer"
        return "time" if sum(map(bool, map(TIME.fullmatch, rest))) >= 0.9 * len(some) else "text"

    @property
    def holds_labels(self) -> bool:
        return self.kind in ("integer", "text")

    @cached_property
    def numbers(self) -> list[int]:
        """The values in their order, if the column holds integers."""
        values = self.values if self.kind == "integer" else ()
        return [int(v) for v in values if len(v) < 42 and v.removeprefix("-").isdecimal()]

    @cached_property
    def median(self) -> int:
        """The typical size of its integers, which is at least 1."""
        return sorted(map(abs, self.numbers))[len(self.numbers) // 2] + 1

    @cached_property
    def shapes(self) -> dict[str, float]:
        """The share of the values with each look: "TX5012" looks like "TX9", and "ann" like "a"."""
        counts = Counter(map(_shape, islice(self.distinct, _LOOKED_AT)))
        return {shape: count / counts.total() for shape, count in counts.items()}

    @cached_property
    def has_measure_name(self) -> bool:
        """Whether it is named as an amount, a time or the like. An "id" may have a "parent_id"."""
        is_id = self.name.casefold() in ("", "id", "key", "label", "index")
        return not is_id and (names_measure(self.name) or names_no_vertex(self.name))

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.values) >= 4

    @cached_property
    def is_sorted(self) -> bool:
        return any(order == sorted(order) for order in (self.numbers, self.values) if order)

    @cached_property
    def is_index(self) -> bool:
        """Whether it holds 0, 1, 2, ... or 1, 2, 3, ..."""
        count = len(self.cells)
        return count > 2 and self.numbers in ([*range(count)], [*range(1, count + 1)])

    @property
    def is_handful(self) -> bool:
        return len(self.distinct) <= min(12, len(self.values) / 2.5)

    def lies_within(self, low: float, high: float) -> bool:
        return bool(self.numbers) and low <= min(self.numbers) and max(self.numbers) <= high

    @cached_property
    def holds_years(self) -> bool:
        return self.lies_within(1800, 2100)

    @cached_property
    def holds_unix_times(self) -> bool:
        """Whether it has Unix times from 1995 to 2039, in any unit, or dates like 20240131."""
        if self.lies_within(19000101, 20991231):
            return all(0 < n // 100 % 100 <= 12 and 0 < n % 100 <= 31 for n in self.numbers)
        return any(self.lies_within(8e8 * unit, 2.2e9 * unit) for unit in (1, 1e3, 1e6, 1e9))


def _shortened(cell: str) -> str:
    """Long values stay distinct, but the sample of a wide table takes little memory."""
    return (
        cell
        if len(cell) <= 80
        else f"{cell[:40]}{crc32(cell.encode(errors='replace')):08x}{cell[-1]}"
    )


def _shape(value: str) -> str:
    if len(value) > 7 and re.fullmatch(r"(0x)?[-0-9A-Fa-f]+", value):
        return f"hex {len(value)}"
    value = re.sub(r"\d+", "9", value[:60])
    if re.fullmatch(r"[^9]{0,12}9", value):
        return value
    value = re.sub(r"[^\W\d_A-Z]+", "a", re.sub(r"[A-Z]+", "A", value))
    return re.sub(r"A[A9]*|9+A[A9]*", "A", value)[:4]


class TableSample:
    """The columns of a table, each looked at only when it is asked for.

    ``cells`` gives a column's first values, and its kind if its type tells that.
    """

    def __init__(
        self,
        names: Sequence[str] | None,
        width: int,
        cells: Callable[[int], tuple[Sequence[str], Kind | None]],
        *,
        is_typed: bool = False,
    ) -> None:
        self.names, self.width, self.is_typed = names, width, is_typed
        self._cells = cells
        self._profiles: dict[int, Profile] = {}

    def __getitem__(self, at: int) -> Profile:
        if at not in self._profiles:
            self._profiles[at] = Profile(at, self.name(at), *self._cells(at))
        return self._profiles[at]

    def name(self, at: int) -> str:
        return self.names[at] if self.names and at < len(self.names) else ""

    def called(self, at: int) -> str:
        """A column as a message names it."""
        return (
            shown(column_names(self.names, self.width)[at]) if self.name(at) else f"column {at + 1}"
        )

    @property
    def columns(self) -> list[Profile]:
        return [self[at] for at in range(min(self.width, MOST_COLUMNS))]

    @property
    def rows(self) -> int:
        seen = self._profiles.values() or [self[0]]
        return max(len(column.cells) for column in seen)
