"""Cases: the connected sets of rows, where two rows are linked if some ring has both.

Each part of the search credits the rows that it found on rings, and links each to one row of its
case. What remains is to add up the credits by row, find the components of the links, and rank them.
All of that is sorts and scans of the rows on rings, so it does not grow with the number of rings.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import NamedTuple

import numpy as np

from emgraph.components.connected import component_roots
from emgraph.edges.table import EdgeTable, sortable
from emgraph.edges.time_and_amount import FixedPoint
from emgraph.external import Machine, Run, merge_join, sort
from emgraph.external.distribute import lookup
from emgraph.external.sorting import sort_by_prefix
from emgraph.external.streams import Cursor, high_half, low_half, numbered, pack
from emgraph.rows import Rows
from emgraph.running.reduction import CreditSpool, reduce_sorted, words_for, words_of_digits


class Cases(NamedTuple):
    """``by_case`` has a record for each row on a ring, by case and then by time: its case, its
    position in ``table``, its shortest ring, the ``words`` of its rings and of those that it
    closes, and then the table's own record.

    ``totals`` has a record for each case in turn: its rows, the ``words`` of its rings, and the
    words of its amount, none of which is greater in size than ``greatest_amount``. ``largest`` is
    the most rows in one case.
    """

    table: EdgeTable
    by_case: Run
    totals: Run
    histogram: dict[int, int]
    greatest_amount: int
    largest: int

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.totals)

    @property
    def rows(self) -> int:
        return len(self.by_case)

    @property
    def rings(self) -> int:
        return sum(self.histogram.values())

    @property
    def words(self) -> int:
        return words_for(self.rings)

    def rows_of_first(self, cases: int | None) -> int:
        """How many rows the leading ``cases`` have together."""
        if cases is None or cases >= self.count:
            return self.rows
        return sum(int(chunk[:, 0].sum()) for chunk in self.totals.scan(0, cases))

    def delete(self) -> None:
        self.by_case.delete()
        self.totals.delete()


def find_cases(
    table: EdgeTable, credits: Iterable[Rows], histogram: Callable[[], dict[int, int]]
) -> Cases:
    """``credits`` are the walk's product "rows". ``histogram()`` is right once they have ended."""
    machine = table.records.machine
    with ExitStack() as held:
        spool = held.enter_context(closing(CreditSpool(machine, columns=2)))
        for some in credits:
            spool.add(some)
        lengths = histogram()
        words = words_for(sum(lengths.values()))
        with machine.phase("cases"):
            by_row = held.enter_context(_by_row(spool, words))
            rows = held.enter_context(_by_component(table, by_row, words))
            ranked = held.enter_context(_ranked(table, rows, words))
            return _numbered(table, rows, ranked, lengths)


def _by_row(spool: CreditSpool, words: int) -> Run:
    """The credits by position: position, link, shortest, and the words of rings and closes."""

    def records() -> Iterator[np.ndarray]:
        for some in spool.records():
            counts = (words_of_digits(some[:, first::2], words) for first in (3, 4))
            yield np.concatenate([some[:, :3].astype(np.uint64), *counts], axis=1)

    return sort_by_prefix(spool.machine, records(), 3 + 2 * words, 1)


def _by_component(table: EdgeTable, credits: Run, words: int) -> Run:
    """The records of ``Cases.by_case``, but with any number that names the row's component."""
    machine = credits.machine
    columns = [("least", 1), ("least", 1), ("sum", words), ("sum", words)]
    with ExitStack() as held:
        counts = machine.store(reduce_sorted(credits.scan(), columns), width=credits.width)
        held.enter_context(counts)
        roots = held.enter_context(_components(machine, credits, counts))
        credits.delete()
        positions = (low_half(chunk[:, 0]) for chunk in counts.scan())
        records = held.enter_context(lookup(machine, positions, table.records))
        root_of, record_of = (
            held.enter_context(closing(Cursor(run.scan()))) for run in (roots, records)
        )
        joined = (
            np.column_stack(
                [root_of.take(len(some)), some[:, 0], some[:, 2:], record_of.take(len(some))]
            )
            for some in counts.scan()
        )
        return sort_by_prefix(machine, joined, 3 + 2 * words + table.shape.width, 1)


def _components(machine: Machine, credits: Run, counts: Run) -> Run:
    """The component of each row of ``counts``. Here a row is known by its index in that run."""

    def links() -> Iterator[np.ndarray]:
        last_position, last_index = -1, -1
        for some in credits.scan():
            positions = some[:, 0].astype(np.int64)
            indexes = last_index + np.cumsum(np.diff(positions, prepend=last_position) > 0)
            last_position, last_index = positions[-1], indexes[-1]
            yield pack(some[:, 1], indexes)[some[:, 0] != some[:, 1]]

    indexed = (
        pack(some[:, 0], np.arange(at, at + len(some))) for at, some in numbered(counts.scan())
    )
    with sort(machine, links(), unique=True) as by_link, machine.store(indexed) as by_position:
        joined = merge_join(by_link, by_position, high_half, high_half)
        pairs = machine.store(pack(low_half(one), low_half(other)) for one, other in joined)
    with pairs:
        return component_roots(machine, (p.view(np.uint32) for p in pairs.scan()), len(counts))


def _ranked(table: EdgeTable, rows: Run, words: int) -> Run:
    """A record for each component, in the order of the cases: the words that rank it, its name, and
    then its record in ``Cases.totals``.
    """
    shape, record = table.shape, 3 + 2 * words
    wide = shape.amount_words + 1  # No sum of fewer than 2⁶³ amounts overflows one more word.

    def terms() -> Iterator[np.ndarray]:
        for some in rows.scan():
            records, known = some[:, record:], np.zeros(len(some), bool)
            amounts = np.zeros((len(some), wide), np.uint64)
            if shape.amount_words:
                own = FixedPoint(records[:, shape.amount], 0)
                known = ~own.missing()
                amounts = own.at(0, wide).digits * known[:, None]
            firsts = [some[:, 0], records[:, shape.number], known, np.ones_like(known)]
            yield np.column_stack([*firsts, some[:, 3 + words : record], amounts])

    def ranks() -> Iterator[np.ndarray]:
        columns = [("least", 1), ("sum", 1), ("sum", 1), ("sum", words), ("sum", wide)]
        for sums in reduce_sorted(terms(), columns):
            name, least_row, known, size = sums[:, :4].T
            amounts = FixedPoint(sums[:, -wide:], 0)
            rank = [~sortable(amounts.digits), ~size, least_row]
            yield np.column_stack(
                [*rank, name, sums[:, 3:-wide], amounts.without(known == 0).digits]
            )

    return sort_by_prefix(rows.machine, ranks(), 2 * wide + words + 4, wide + 2)


def _numbered(table: EdgeTable, rows: Run, ranked: Run, histogram: dict[int, int]) -> Cases:
    machine, wide = rows.machine, table.shape.amount_words + 1
    name, greatest, largest = wide + 2, 0, 0

    def numbers() -> Iterator[np.ndarray]:
        nonlocal greatest, largest
        for at, some in numbered(ranked.scan()):
            greatest = max(greatest, FixedPoint(some[:, -wide:].copy(), 0).greatest())
            largest = max(largest, int(some[:, name + 1].max()))
            yield pack(some[:, name], np.arange(at + 1, at + 1 + len(some)))

    with sort(machine, numbers()) as case_of:
        joined = merge_join(rows, case_of, lambda some: low_half(some[:, 0]), high_half)
        renamed = (np.column_stack([low_half(case), some[:, 1:]]) for some, case in joined)
        by_case = sort_by_prefix(machine, renamed, rows.width or 0, 1)
    totals = (some[:, name + 1 :] for some in ranked.scan())
    width = (ranked.width or 0) - name - 1
    return Cases(table, by_case, machine.store(totals, width=width), histogram, greatest, largest)
