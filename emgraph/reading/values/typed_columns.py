"""A column has one meaning, and each batch of it is parsed once, whoever asks for its values.

``--define``, ``--where``, the time and the amount all get their values from a ``Batch``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from emgraph.edges.time_and_amount import FixedPoint, Readings
from emgraph.external.arrow import to_mask
from emgraph.reading.values.column_reader import ColumnReader
from emgraph.reading.values.kinds import UNKNOWN, Meaning, fits_format, meaning_of
from emgraph.reading.values.selection import Place


class Values(NamedTuple):
    """A column of a batch. It is ``textual`` if its strings came from a file that has no types."""

    array: Any
    textual: bool


class TypedColumn:
    """One column, through all the batches and parts of an input.

    ``new_reader(role, time_format)`` makes its readers. ``compute`` makes its values, if
    the input does not have them, from the columns ``inputs``.
    """

    def __init__(
        self,
        name: str,
        time_format: str | None,
        decimal_mark: str | None,
        new_reader: Callable[[str, str | None], ColumnReader],
        compute: Callable[["Batch"], Values] | None = None,
    ) -> None:
        self.name, self.time_format, self.decimal_mark = name, time_format, decimal_mark
        self.compute, self._new_reader = compute, new_reader
        self.inputs: list[TypedColumn] = []
        self.role = ""
        """The column may be the "time" or the "amount"."""
        self._meanings: dict[tuple[Any, bool], Meaning] = {}
        self._readers: dict[str, ColumnReader] = {}

    def meaning(self, values: Values) -> Meaning:
        """The first values decide, for each type that the column comes in."""
        key = values.array.type, values.textual
        if self._meanings.get(key, UNKNOWN) is UNKNOWN:
            meaning = meaning_of(*values, self.time_format, self.decimal_mark)
            if self.role and meaning.kinds[:2] == ("text", "number"):
                meaning = meaning._replace(kinds=("number", "text"))
            self._meanings[key] = meaning
        return self._meanings[key]

    def reader(self, role: str, array: Any = None) -> ColumnReader:
        """What reads the column in a role of ``ColumnReader``. ``array`` has its first values."""
        if role not in self._readers:
            spelt = array is not None and (
                array.type == "string" or pa.types.is_integer(array.type)
            )
            formatted = self.role == "time" or (spelt and fits_format(array, self.time_format))
            time_format = self.time_format if role == "time" and formatted else None
            self._readers[role] = self._new_reader(role, time_format)
        return self._readers[role]


class Batch:
    """Some rows. Their defined columns are computed, and their text parsed, on first use."""

    def __init__(self, values: dict[TypedColumn, Values], count: int, place: Place) -> None:
        self._values, self.count, self.place = values, count, place
        self.made_bytes = 0
        """The size of the columns that expressions have made."""
        self._readings: dict[tuple[TypedColumn, str], Readings] = {}

    def values(self, column: TypedColumn) -> Values:
        if column not in self._values:
            assert column.compute is not None
            self._values[column] = column.compute(self)
        return self._values[column]

    def readings(self, column: TypedColumn, role: str) -> Readings:
        """The values as times or amounts, in both conventions while no row has told which."""
        if (column, role) not in self._readings:
            array = self.values(column).array
            self._readings[column, role] = column.reader(role, array).read(array, self.place)
        return self._readings[column, role]

    def exact(self, column: TypedColumn, kind: str) -> FixedPoint:
        """The values as a "time" or a "number", in the one convention that is right."""
        is_dated = "time" in column.meaning(self.values(column)).kinds
        if kind == "time" or (column.role == "time" and not (is_dated or column.time_format)):
            role = "time"
        else:
            role = "amount" if column.role == "amount" else "number"
        readings = self.readings(column, role)
        return column.reader(role).decided(readings)

    def filtered(self, mask: np.ndarray) -> "Batch":
        """The rows that ``mask`` chooses, with all that is known of them."""
        stay, place = np.flatnonzero(mask), self.place
        if len(stay) == self.count:
            return self
        chosen = to_mask(mask)
        values = {c: Values(v.array.filter(chosen), v.textual) for c, v in self._values.items()}
        batch = Batch(values, len(stay), lambda row: place(int(stay[row])))
        batch._readings = {key: readings[stay] for key, readings in self._readings.items()}
        return batch


def plain_array(array: Any) -> Any:
    """An array without the encodings that only say how its values are laid out."""
    if pa.types.is_dictionary(array.type):
        return plain_array(array.dictionary).take(array.indices)
    return array.cast(pa.string()) if array.type in (pa.large_string(), pa.string_view()) else array
