"""The reduction by key: for each key, the sum, the least or the greatest of its credits.

A *credit* is a row of numbers below 2³¹: a key, and then a value for each column. A value may have
any size. It is written in digits of 31 bits from the lowest, and the columns take turns, so digit j
of column c stands at 1 + j * columns + c. A search gives credits as it gives any other rows, and so
they pass through its checkpoints and come back from a cluster.

Zero means "no value": the least is that of the values above zero, and a key without any has zero.

``reduce_by_key`` gives every key a result. Where few of the keys have credits, sort the credits and
use ``reduce_sorted``.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Literal, NamedTuple

import numpy as np

from emgraph.external import Machine, Run
from emgraph.external.budget import allocate
from emgraph.external.distribute import by_range
from emgraph.external.runs import adopt
from emgraph.external.streams import Cursor, numbered, sliced
from emgraph.rows import LabelledRows, Rows
from emgraph.running.reduction_kernel import OPERATIONS, apply_credits, fold_sorted
from emgraph.store.flat_rows import flatten, unflatten
from emgraph.writing.counts import integers

Operation = Literal["sum", "least", "greatest"]

DIGIT_BITS = 31
_PHASE = "search"
_WORDS_AT_ONCE = 1 << 17


def words_for(greatest: int) -> int:
    """The words in a count up to ``greatest``."""
    return max(1, -(-greatest.bit_length() // 64))


def credit_rows(keys: np.ndarray, *columns: np.ndarray) -> Rows:
    """One credit for each key, with its values from ``columns`` of up to 64 bits."""
    bits = max(int(column.max(initial=1)).bit_length() for column in columns)
    digits = [
        (column.astype(np.uint64) >> np.uint64(shift)) & np.uint64(2**DIGIT_BITS - 1)
        for shift in range(0, bits, DIGIT_BITS)
        for column in columns
    ]
    return Rows.of_table(np.stack([keys, *digits], axis=1, dtype=np.uint32, casting="unsafe"))


def words_of_digits(digits: np.ndarray, words: int) -> np.ndarray:
    """Rows of a credit's digits as rows of so many words, which must hold them."""
    values = np.zeros((len(digits), words), np.uint64)
    for place, digit in enumerate(digits.T.astype(np.uint64)):
        word, shift = divmod(place * DIGIT_BITS, 64)
        if word < words:
            values[:, word] |= digit << np.uint64(shift)
        if shift + DIGIT_BITS > 64 and word + 1 < words:
            values[:, word + 1] |= digit >> np.uint64(64 - shift)
    return values


def reduce_sorted(
    records: Iterable[np.ndarray], columns: Sequence[tuple[str, int]]
) -> Iterator[np.ndarray]:
    """One record for each key, from uint64 records that are sorted by their first word, the key.

    ``columns`` has the operation and the number of words of each value after the key. A sum wraps
    round, so it also serves for signed integers in two's complement.
    """
    codes = bytes(OPERATIONS.index(operation) for operation, _ in columns)
    words = np.array([words for _, words in columns], np.int64)
    last: list[np.ndarray] = []
    for chunk in records:
        table = np.ascontiguousarray(np.concatenate([*last, chunk]))
        if count := fold_sorted(table, codes, words):
            last = [table[count - 1 : count].copy()]  # The next chunk may have more of this key.
        if count > 1:
            yield table[: count - 1]
    yield from last


class Reduced(NamedTuple):
    """``table`` has a record for each key: each column in turn, as words from the lowest."""

    table: Run
    columns: int
    greatest: int

    def beside(self, keys: Iterable[LabelledRows]) -> Generator[LabelledRows, None, None]:
        """The rows ``keys``, which are one for each key in order, with the values as numbers."""
        step, words = max(1, _WORDS_AT_ONCE // (self.table.width or 1)), words_for(self.greatest)
        with closing(Cursor(self.table.scan())) as cursor:
            for chunk in keys:
                for rows in chunk.rows.sliced(step):
                    cells = cursor.take(rows.size).reshape(rows.size, self.columns, -1)
                    cells = cells[..., 0] if self.greatest < 2**63 else cells[..., :words]
                    yield chunk._replace(rows=rows, numbers=tuple(cells.swapaxes(0, 1).copy()))


def reduce_by_key(
    machine: Machine, credits: Iterable[Rows], key_count: int, operations: Sequence[Operation]
) -> Reduced:
    """Reduce the credits of the keys below ``key_count``, by one operation for each column.

    If a table of one word a cell leaves the search most of the memory, credits go straight into it.
    Those that find no room, in memory or in a word, wait in a spool until the search has ended.
    """
    codes, columns = bytes(map(OPERATIONS.index, operations)), len(operations)
    in_memory = _table_fits(machine, key_count * columns)
    with closing(CreditSpool(machine, columns)) as spool:
        with machine.budget.reserve(key_count * columns * in_memory, "a number for each vertex"):
            table = allocate((key_count * in_memory, columns, 1), np.uint64)
            for rows in credits:
                if not in_memory:
                    spool.add(rows)
                elif (left_out := apply_credits(rows.offsets, rows.ids, codes, 0, table)).any():
                    spool.add(rows, left_out)
            if spool.count:
                for first, cells in numbered(sliced(table[:, :, 0], machine.chunk)):
                    spool.add(credit_rows(np.arange(first, first + len(cells)), *cells.T))
                table = table[:0].copy()
        with machine.phase(_PHASE):
            if len(table) < key_count:
                return _reduce_spooled(spool, key_count, codes)
            greatest = int(table.max(initial=0))
            return Reduced(adopt(machine, table.reshape(-1, columns)), columns, greatest)


def _table_fits(machine: Machine, cells: int) -> bool:
    return machine.budget.affords(cells, beside=8 * machine.chunk, one_in=4)


class CreditSpool:
    """Credits in a run, with their number and the most digits that a value of theirs has."""

    def __init__(self, machine: Machine, columns: int) -> None:
        self.machine, self._columns, self.count, self.digits = machine, columns, 0, 1
        self._held = ExitStack()
        self._writer = self._held.enter_context(machine.writer(np.uint32))
        self.close = self._held.close

    def add(self, rows: Rows, chosen: np.ndarray | None = None) -> None:
        lengths, flat = np.diff(rows.offsets), flatten(rows)
        self.count += rows.size
        self.digits = max(self.digits, -(-(int(lengths.max(initial=1)) - 1) // self._columns))
        with self.machine.ledger.phase(_PHASE):
            self._writer.write(flat if chosen is None else flat[chosen.repeat(lengths)])

    @property
    def width(self) -> int:
        return 1 + self.digits * self._columns

    def records(self) -> Generator[np.ndarray, None, None]:
        """End the writing, and give the credits padded with zeros to one ``width``."""
        run = self._held.enter_context(self._writer.finish())

        def padded() -> Generator[np.ndarray, None, None]:
            for rows in unflatten(run.scan(consume=True), tagged=False):
                for some in rows.sliced(max(1, 2 * self.machine.chunk // self.width)):
                    records = np.zeros((some.size, self.width), np.uint32)
                    records[np.arange(self.width) < np.diff(some.offsets)[:, None]] = some.ids
                    yield records

        return padded()


def _reduce_spooled(spool: CreditSpool, key_count: int, codes: bytes) -> Reduced:
    """Distribute the credits among ranges of keys whose cells fit in memory and never overflow."""
    machine, columns, greatest = spool.machine, len(codes), 0
    words = words_for(spool.count << DIGIT_BITS * spool.digits + 1)
    width, records = columns * words, spool.records()

    def tables() -> Iterator[np.ndarray]:
        nonlocal greatest
        span = machine.budget.share(width, key_count * width, beside=2 * machine.chunk) // width
        firsts = np.arange(0, key_count, span)
        ranges = by_range(machine, records, lambda some: some[:, 0], firsts, np.uint32, spool.width)
        with closing(ranges):
            for first, own in zip(firsts.tolist(), ranges, strict=True):
                with machine.budget.reserve(span * width, "a number for each vertex"):
                    table = allocate((min(span, key_count - first), columns, words), np.uint64)
                    for rows in map(Rows.of_table, own):
                        left_out = apply_credits(rows.offsets, rows.ids, codes, first, table)
                        assert not left_out.any()
                        machine.advance(0)
                    # Copies, since a view would keep this table alive beside the next.
                    for part in map(np.copy, sliced(table, max(1, machine.chunk // width))):
                        greatest = max(greatest, _greatest(part.reshape(-1, words)))
                        yield part.reshape(-1, width)
                    del table

    with closing(records):
        run = machine.store(tables(), width=width)
    return Reduced(run, columns, greatest)


def _greatest(values: np.ndarray) -> int:
    for word in reversed(range(values.shape[1])):
        values = values[values[:, word] == values[:, word].max()]
    return integers(values[:1])[0]
