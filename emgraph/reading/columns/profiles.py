"""What the first rows of a table show about each of its columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import islice, pairwise
from typing import Literal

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
ABSENT = _MISSING | {"", "-", "nan", "null", "N/A", "<NA>"}
_LOOKED_AT = 200


class Profile:
    """One column. ``cells`` has a string for each row, which is empty where there is no value."""

    def __init__(self, at: int, name: str, cells: Sequence[str], kind: Kind | None) -> None:
        self.at, self.name = at, name
        self.has_cells = any(cells)
        self.has_missing_words = not _MISSING.isdisjoint(cells)
        self.example = next((cell for cell in cells if cell not in ABSENT), "")
        self.cells = ["" if cell in ABSENT else cell for cell in cells]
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
    def shapes(self) -> Counter[str]:
        """What the values look like: "TX5012" as "TX9", and "ann" as "a"."""
        return Counter(map(_shape, islice(self.distinct, _LOOKED_AT)))

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.values) >= 5

    @property
    def is_hash(self) -> bool:
        shapes = self.shapes if self.kind == "text" and self.is_unique else ["none"]
        return all(shape.startswith("hex") for shape in shapes)

    @cached_property
    def is_sorted(self) -> bool:
        if self.kind == "integer" and all(a <= b for a, b in pairwise(self.numbers)):
            return True
        return all(a <= b for a, b in pairwise(self.values))

    @property
    def is_serial(self) -> bool:
        """Unique and rising, like the numbers of the rows."""
        return self.is_unique and self.is_sorted

    @property
    def is_index(self) -> bool:
        """0, 1, 2, ... or 1, 2, 3, ..."""
        first, count = self.numbers[:1], len(self.cells)
        return (
            count > 2
            and first in ([0], [1])
            and self.numbers == [*range(first[0], first[0] + count)]
        )

    @property
    def is_handful(self) -> bool:
        return len(self.distinct) <= min(12, len(self.values) / 2.5)

    @property
    def is_lopsided(self) -> bool:
        """One value in a third of the rows, as 1 is among counts."""
        return 3 * max(self.distinct.values(), default=0) >= len(self.values)

    @cached_property
    def is_rating(self) -> bool:
        """Integers as small as stars, signs and flags."""
        return bool(self.numbers) and min(self.numbers) >= -10 and max(self.numbers) <= 10

    @cached_property
    def is_epoch(self) -> bool:
        """Seconds or their thousandths since 1970, from 1995 to 2039, or dates like 20240131."""
        low, high = min(self.numbers, default=0), max(self.numbers, default=0)
        if low >= 19000101 and high <= 20991231:
            return all(0 < n // 100 % 100 <= 12 and 0 < n % 100 <= 31 for n in self.numbers)
        return any(low >= 8e8 * unit and high <= 2.2e9 * unit for unit in (1, 1e3, 1e6, 1e9))

    @property
    def is_clock(self) -> bool:
        """Times, and not just ids of their size: they mostly run one way, or are whole minutes."""
        if not self.is_epoch:
            return False
        steps = Counter(a < b for a, b in pairwise(self.numbers) if a != b)
        in_order = max(steps.values(), default=0) >= 0.8 * steps.total()
        return in_order or self.numbers[0] < 1e8 or not any(n % 60 for n in self.numbers)

    def is_period_to(self, end: "Profile") -> bool:
        """Whether this column and ``end`` hold the first and the last of some years or seconds."""
        numbers = self.numbers + end.numbers
        years = bool(numbers) and min(numbers) >= 1800 and max(numbers) <= 2100
        if not (years or (self.is_epoch and end.is_epoch)):
            return False
        return all(a <= b for a, b in zip(self.cells, end.cells, strict=False) if a and b)

    def is_like_hubs_of(self, targets: "Profile") -> bool:
        """Whether each value has its rows together, and looks like the ``targets``."""
        runs = 1 + sum(a != b for a, b in pairwise(self.values))
        alike = self.kind == targets.kind == "integer" or bool(self.shapes & targets.shapes)
        return runs == len(self.distinct) and alike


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
        return shown(self.name(at)) if self.name(at) else f"column {at + 1}"

    @property
    def columns(self) -> list[Profile]:
        return [self[at] for at in range(min(self.width, MOST_COLUMNS))]

    @property
    def rows(self) -> int:
        seen = self._profiles.values() or [self[0]]
        return max(len(column.cells) for column in seen)
