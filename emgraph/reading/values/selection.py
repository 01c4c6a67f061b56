"""Which rows are read, and which columns stay with them: ``--where``, ``--time``, ``--amount`` and
``--keep``.

A table's reader calls ``bind`` with its header, and then ``choose`` on each batch *before* it looks
at the ends, so that a row which is left out cannot make it fail. A graph format's reader only
attaches weights to its pieces, and ``of_edges`` does the rest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from emgraph.edges.payload import Column, Payload, can_keep
from emgraph.edges.time_and_amount import Measure
from emgraph.errors import InputError
from emgraph.external.arrow import string_scalar, to_arrow, to_mask
from emgraph.external.strings import strings_to_arrow
from emgraph.reading.columns.roles import Seeking, find_role
from emgraph.reading.label_arrays import narrowed, pair_count, part_of, split_like
from emgraph.reading.pieces import Piece, Reading
from emgraph.reading.quoting import shown
from emgraph.reading.values.role_reader import Place, RoleReader
from emgraph.reading.values.times import with_clock, with_unit

EDGE_COLUMNS = ("source", "target", "weight")
_RESERVED = ("row", "source", "target")
_MOST_LISTED = 40


class Chosen(NamedTuple):
    """Which rows of a batch stay, and for those their numbers in the input and their values.

    The values are the ``Readings`` of the time and the amount, and an array for each other column.
    """

    mask: np.ndarray
    numbers: np.ndarray
    values: list[Any]

    def pieces(self, labels: Iterable[np.ndarray]) -> Iterator[Piece]:
        """Attach the numbers and values to the labels of the rows that stay."""
        return split_like(Piece(np.empty(0), numbers=self.numbers, values=self.values), labels)


class Selection:
    """``seeking`` has the roles whose columns are to be found if they are not named."""

    def __init__(
        self,
        reading: Reading,
        where: str | None,
        roles: dict[str, str | int | None],
        keep: Sequence[str | int],
        seeking: Seeking,
        time_format: str | None = None,
        decimal_mark: str | None = None,
        time_unit: str | None = None,
    ) -> None:
        self._time_unit, self._needed = time_unit, dict(seeking.get("columns") or {})
        self._reading, self._where, self._keep = reading, where, keep
        self._roles = {role: c for role, c in roles.items() if c is not None or role in seeking}
        self._seeking = {role: seeking[role] for role, c in self._roles.items() if c is None}
        self._readers = {
            role: RoleReader(role, "", time_format if role == "time" else None, decimal_mark)
            for role in self._roles
        }
        self._predicate = None
        if where is not None:
            from emgraph.reading.values.predicate import Predicate

            self._predicate = Predicate(where, reading.warn)
        self._tested: dict[str, int] = {}
        self._measured: dict[str, int] = {}
        self._clock: list[int] = []
        """The column with the time of day, if the time's own has only the date."""
        self._measures: dict[str, Measure] = {}
        self._kept: list[int] = []
        self._table = ""
        self._rows = self._chosen = 0
        self._weighted: bool | None = None
        self.positions: list[int] = []
        """The columns that ``choose`` must be given, of the table that was bound last."""
        self.defines_ends = self.mirrored = False
        """Whether some rows stand for undirected edges, and so come once for each arc."""
        self._columns: tuple[Column, ...] = ()
        self._typed = self._amount_is_spare = False

    @property
    def keeps_columns(self) -> bool:
        return bool(self._roles or self._keep)

    def bind(
        self,
        header: Sequence[str] | None,
        width: int,
        ends: tuple[int, int],
        table: str,
        sample: Callable[[int], Any] | None = None,
    ) -> None:
        """Find the columns in a table. Its ends also go by "source" and "target".

        ``sample(position)`` is a column's first strings, an Arrow array of its first values, or its
        Arrow type.
        """
        given = [*(header or ()), *[""] * (width - len(header or ()))]
        names = distinct_names([name or f"column{i}" for i, name in enumerate(given, 1)])
        places = dict(zip(("source", "target"), ends, strict=True))
        places |= {name.lower(): place for place, name in enumerate(names)}

        def position(column: str | int, option: str) -> int:
            if str(column).isdecimal() and 0 < int(column) <= len(names):
                return int(column) - 1
            if str(column).lower() not in places:
                raise _no_column(str(column), option, names, table)
            return places[str(column).lower()]

        def positions(role: str) -> list[int]:
            """The time may be a date and a time of day, as DATE,CLOCK."""
            given = str(self._roles[role])
            split = role == "time" and given.count(",") == 1 and given.lower() not in places
            parts = map(str.strip, given.split(",")) if split else [given]
            return [position(part, f"--{role}") for part in parts]

        if self._predicate is not None:
            wanted = self._predicate.names
            self._tested = {wanted[name]: places[name] for name in wanted if name in places}
            if unknown := self._predicate.unknown_name([name.lower() for name in self._tested]):
                raise _no_column(unknown, "--where", names, table)
        if not self._table:
            named = [
                at for role, c in self._roles.items() if c is not None for at in positions(role)
            ]
            free = {at: name for at, name in enumerate(names) if at not in (*ends, *named)}
            self._seek(free, sample, any(given), table)
        self._measured = {role: positions(role)[0] for role in self._readers}
        self._clock = positions("time")[1:] if "time" in self._readers else []
        if len(set(self._measured.values())) < len(self._measured):
            raise InputError(f"{table}: --time and --amount name the same column.")
        kept = dict.fromkeys(position(column, "--keep") for column in self._keep)
        needed = {column: position(column, option) for column, option in self._needed.items()}
        kept |= dict.fromkeys(needed.values())
        self._amount_is_spare &= self._measured.get("amount") not in kept
        self._kept = [place for place in kept if place not in self._measured.values()]
        stored = [*self._measured.values(), *self._kept]
        if not self._table:
            called = [names[place] for place in stored]
            for place in self._clock:
                called[0] += f",{names[place]}"
            called = distinct_names([*_RESERVED, *called])[len(_RESERVED) :]
            for reader, name in zip(self._readers.values(), called, strict=False):
                reader.name = name
            self._reading.kept_as = {c: called[stored.index(at)] for c, at in needed.items()}
            self._columns = tuple(map(Column, called[len(self._readers) :]))
        self._table, self.positions = table, sorted({*self._tested.values(), *stored, *self._clock})

    def _seek(
        self, free: dict[int, str], sample: Callable[[int], Any] | None, headed: bool, table: str
    ) -> None:
        """Give each role that is sought one of the ``free`` columns, or drop it if it may go."""
        for role, required in self._seeking.items():
            place = find_role(role, required, free, sample, headed, table)
            if place is None:
                del self._readers[role]
                continue
            name = free.pop(place)
            self._roles[role] = name if headed and not name.isdecimal() else place + 1
            self._amount_is_spare = not required

    def choose(
        self,
        arrays: Sequence[Any],
        count: int,
        place: Place,
        textual: Callable[[int], bool],
        numbers: np.ndarray | None = None,
    ) -> Chosen:
        """Judge ``count`` rows, given an Arrow array for each of ``positions``.

        ``textual`` says of a position whether its strings came from a file that has no types.
        """
        if not (count or self._table):  # An empty file, which has no columns to bind.
            return Chosen(np.ones(0, bool), np.ones(0, np.int64), [])
        columns = dict(zip(self.positions, arrays, strict=True))
        mask = np.ones(count, bool)
        if self._predicate is not None and count:
            from emgraph.reading.values.predicate import Values

            tested = [Values(name, columns[at], textual(at)) for name, at in self._tested.items()]
            mask = self._predicate.keeps(tested, count, place)
        stay = np.flatnonzero(mask)
        numbers = self._rows + 1 + stay if numbers is None else numbers[stay]
        self._rows, self._chosen = self._rows + count, self._chosen + len(stay)
        values = [_plain(columns[at]) for at in self._kept]
        kinds = zip(values, self._kept, strict=True)
        self._note_types([None if textual(at) else array.type for array, at in kinds])
        values[:0] = [_plain(columns[self._measured[role]]) for role in self._readers]
        for at in self._clock:
            values[0] = with_clock(values[0], _plain(columns[at]))
        if len(stay) < count:
            values = [array.filter(to_mask(mask)) for array in values]
        for at, reader in enumerate(list(self._readers.values())):
            with self._dropping_if_spare(reader):
                array, values[at] = values[at], None
                values[at] = reader.read(array, lambda row: place(int(stay[row])))
        return Chosen(mask, numbers, [column for column in values if column is not None])

    @contextmanager
    def _dropping_if_spare(self, reader: RoleReader) -> Iterator[None]:
        """Amounts that nobody asked for must not make the input fail."""
        try:
            yield
        except InputError as error:
            if reader.role != "amount" or not self._amount_is_spare:
                raise
            del self._readers["amount"]
            error.__traceback__ = None  # On Python 3.13, it holds the reader's frames in a cycle.
            self._reading.warn(f"{str(error).splitlines()[0]} The amounts were left out.")

    def _note_types(self, kinds: list[Any]) -> None:
        """A kept column has one type, in every batch of every part."""
        columns = []
        for column, kind in zip(self._columns, kinds, strict=True):
            if kind is not None and not can_keep(kind):
                raise InputError(
                    f"{self._table}: the column {shown(column.name)} holds {kind}, which cannot be "
                    "kept.\nConvert it to text first."
                )
            if self._typed and kind == pa.null():
                kind = column.type
            elif self._typed and column.type not in (kind, pa.null()):
                raise InputError(
                    f"{self._table}: the column {shown(column.name)} holds {kind or 'text'}, but "
                    f"earlier rows hold {column.type or 'text'}.\nGive it one type in all parts."
                )
            columns.append(column._replace(type=kind))
        self._columns, self._typed = tuple(columns), True

    def of_edges(self, piece: Piece, name: str) -> Piece:
        """The rows that stay of a graph format's piece. An edge without a weight has weight 1."""
        if piece.role == "vertices":
            return piece
        if self._weighted is None:
            self.bind(EDGE_COLUMNS, len(EDGE_COLUMNS), (0, 1), name)
            self._weighted = False
        count, lines, first = pair_count(piece.labels), piece.lines, self._rows + 1

        def place(row: int) -> str:
            return f"{name}, edge {first + row}" if lines is None else f"{name}, line {lines[row]}"

        arrays = [self._weights(piece) if at == 2 else _end(piece, at) for at in self.positions]
        textual = not isinstance(piece.weights, np.ndarray)
        chosen = self.choose(arrays, count, place, lambda at: at < 2 or textual)
        piece = part_of(piece, chosen.mask)
        labels = narrowed(piece.labels) if piece.labels.dtype == np.uint8 else piece.labels
        return piece._replace(labels=labels, numbers=chosen.numbers, values=chosen.values)

    def _weights(self, piece: Piece) -> Any:
        weights = piece.weights
        if weights is None:
            weights = pa.nulls(pair_count(piece.labels), pa.string())
        if isinstance(weights, np.ndarray):
            self._weighted = True
            return to_arrow(weights)
        self._weighted |= weights.null_count < len(weights)
        return weights.fill_null(string_scalar(b"1"))

    def finish(self) -> None:
        """Say in the summary what was chosen."""
        reading = self._reading
        if self._weighted is False and 2 in self.positions:
            reading.warn(f"{reading.name} has no weights, so every edge was given the weight 1.")
        if self._where is not None:
            reading.choices["where"] = f"{self._chosen:,} of {self._rows:,} rows"
            if self._rows and not self._chosen:
                reading.warn(f"--where is true of no row of {reading.name}.")
        for role, reader in list(self._readers.items()):
            with self._dropping_if_spare(reader):
                self._measures[role] = reader.finish(
                    reading.choices.get("separator") == "semicolon"
                )
                notes = ", ".join(
                    filter(None, ["found" * (role in self._seeking), reader.convention])
                )
                if reader.name:
                    reading.choices[role] = shown(reader.name)[1:-1] + (notes and f" ({notes})")
                else:  # The input has no table at all.
                    self._measures[role] = self._measures[role]._replace(name=role)
        if "time" in self._measures:
            self._measures["time"] = with_unit(self._measures["time"], self._time_unit, reading)
        if self._columns:
            reading.choices["kept"] = ", ".join(shown(c.name)[1:-1] for c in self._columns)

    def payload(self) -> tuple[Payload, list[bool], bool]:
        """After ``finish``: the columns, which measures' other reading won, and ``mirrored``."""
        others = [reader.other for reader in self._readers.values()]
        return Payload(self._columns, **self._measures), others, self.mirrored

    def close(self) -> None:
        if self._predicate is not None:
            self._predicate.close()


def distinct_names(names: Sequence[str]) -> list[str]:
    """As in DuckDB, a name that repeats in any letter case gets _1, _2 and so on."""
    found: dict[str, str] = {}
    taken = {name.lower() for name in names}
    for name in names:
        unique, number = name, 0
        while unique.lower() in found or (number and unique.lower() in taken):
            number += 1
            unique = f"{name}_{number}"
        found[unique.lower()] = unique
    return list(found.values())


def _no_column(name: str, option: str, names: Sequence[str], table: str) -> InputError:
    listed = ", ".join(map(shown, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)
    advice = "\nIn --where, text goes in 'single quotes', and a name with spaces in \"double\"."
    return InputError(
        f"{table}: there is no column {shown(name)} for {option}.\nThe columns are {listed}."
        + advice * (option == "--where")
    )


def _plain(array: Any) -> Any:
    """Without the encodings that only say how values are laid out."""
    if pa.types.is_dictionary(array.type):
        return _plain(array.dictionary).take(array.indices)
    return array.cast(pa.string()) if array.type in (pa.large_string(), pa.string_view()) else array


def _end(piece: Piece, end: int) -> Any:
    """Labels are spelt, since one piece may have integers and the next text."""
    if piece.labels.dtype != np.uint8:
        return to_arrow(piece.labels[end::2]).cast(pa.string())
    labels = strings_to_arrow(piece.labels)
    return labels.take(to_arrow(np.arange(end, len(labels), 2)))
