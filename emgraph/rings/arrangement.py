"""The table in the order that ``--same`` and ``--tie-break`` need.

Both only add words to each record and sort again. Under ``--same`` a key goes before the time, so
each key has a history of its own, and no window reaches into the next. Under ``--tie-break`` the
column's value goes after the time. The search needs to know no more than that.

The order depends on the rows alone, never on the budget. So a position means the same row to a
checkpoint, and to every worker of a cluster.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import numpy as np

from emgraph.edges.payload import _NULL, joined_values
from emgraph.edges.table import EdgeTable, sortable
from emgraph.edges.time_and_amount import SIGN_BIT, FixedPoint
from emgraph.errors import InputError
from emgraph.external import Run
from emgraph.external.arrow import from_mask, to_numpy
from emgraph.external.distribute import lookup
from emgraph.external.sorting import sort_by_prefix
from emgraph.external.streams import Cursor, numbered
from emgraph.external.strings import offsets_of, whole_strings
from emgraph.reading.quoting import shown
from emgraph.rings.query import INPUT_ORDER, RingQuery
from emgraph.running.reduction import credit_rows, reduce_by_key
from emgraph.store.dictionary import ID_BITS
from emgraph.store.labels import number_labels

_LONGEST_TEXT = 128
"""The most bytes in a text that breaks ties."""


def arranged(table: EdgeTable, query: RingQuery) -> EdgeTable:
    """The table keeps each arrangement for later queries. Rows without a key are left out."""
    time = table.payload.time
    assert time is not None
    breaker = None if query.tie_break in (INPUT_ORDER, time.name) else query.tie_break
    if not len(table) or (not query.same and breaker is None):
        return table
    if (query.same, breaker) not in table.arrangements:
        table.require_places("be searched with --same or --tie-break")
        with table.records.machine.phase("rows", len(table), "rows"):
            table.arrangements[query.same, breaker] = _sorted(table, query.same, breaker)
    return table.arrangements[query.same, breaker]


def _sorted(table: EdgeTable, same: tuple[str, ...], breaker: str | None) -> EdgeTable:
    machine, shape, payload = table.records.machine, table.shape, table.payload
    assert payload.time is not None
    kept = [column.name for column in payload.columns]
    amount = payload.amount and payload.amount.name
    if payload.amount and breaker == amount and payload.amount.gap:
        raise InputError(f"{payload.amount.gap}, which --tie-break needs.\n{_fill_in(breaker)}")
    with ExitStack() as held:
        places = [kept.index(name) for name in same if name in kept]
        keys = held.enter_context(_keys(table, places)) if places else None
        ranks = held.enter_context(_ranks(table, kept.index(breaker))) if breaker in kept else None
        key_words = bool(places) + shape.time_words * (payload.time.name in same)
        key_words += shape.amount_words * (amount in same)
        tie_words = (ranks.width or 1) if ranks else shape.amount_words * (breaker is not None)

        def widened() -> Iterator[np.ndarray]:
            key_of, rank_of = (
                held.enter_context(closing(Cursor(run.scan() if run else ())))
                for run in (keys, ranks)
            )
            for records in table.records.scan():
                times, amounts = records[:, shape.time], FixedPoint(records[:, shape.amount], 0)
                parts, stay = [], np.ones(len(records), bool)
                if keys:
                    parts.append(key_of.take(len(records)))
                    stay &= parts[0][:, 0] > 0
                if payload.time and payload.time.name in same:
                    parts.append(times)
                if amount in same:
                    parts.append(amounts.digits)
                    stay &= ~amounts.missing()
                parts.append(times)
                if breaker is not None:
                    parts.append(rank_of.take(len(records)) if ranks else sortable(amounts.digits))
                wide = np.concatenate([*parts, records[:, shape.number :]], axis=1)
                machine.advance(len(records))
                yield wide if stay.all() else wide[stay]

        # Rows of one key are in time order already, so the sort needs times only to break ties.
        order_words = key_words + (shape.time_words + tie_words if tie_words else 0)
        width = shape.width + key_words + tie_words
        records = sort_by_prefix(machine, widened(), width, order_words)
    return replace(table, records=records, key_words=key_words, tie_words=tie_words)


def _in_time_order(table: EdgeTable, by_place: Run) -> Run:
    """A run that has something for each string of kept values, in the order of the records."""
    with by_place:
        places = (records[:, -1].astype(np.uint32) for records in table.records.scan())
        return lookup(by_place.machine, places, by_place)


def _typed_columns(table: EdgeTable, places: list[int]) -> Iterator[list[Any]]:
    kinds = table.typed()[len(table.payload.measures) :]
    for values in table.kept_values():
        yield [values[place].cast(kinds[place]) for place in places]


def _keys(table: EdgeTable, places: list[int]) -> Run:
    """For each row, one more than the first position of a row that agrees with it in these kept
    columns, or 0 if it has a null there.
    """
    import pyarrow as pa

    machine = table.records.machine
    kinds = table.typed()[len(table.payload.measures) :]
    # Text and integers have one spelling each. If no other column is kept, the strings will do.
    if len(places) == len(kinds) and all(k == pa.string() or pa.types.is_integer(k) for k in kinds):
        strings = whole_strings(table.values().data.scan())
    else:
        strings = map(joined_values, _typed_columns(table, places))
    ids, values, _ = number_labels(machine, strings)
    with values.run, _in_time_order(table, ids) as ids:
        credits = (
            credit_rows(chunk & ID_BITS, np.arange(at + 1, at + 1 + len(chunk)))
            for at, chunk in numbered(ids.scan())
        )
        firsts = reduce_by_key(machine, credits, values.count, ["least"]).table
        with firsts, closing(Cursor(firsts.scan())) as cursor:
            nulls = map(_have_nulls, values.chunks())
            keys = (cursor.take(len(null))[:, :1] * ~null[:, None] for null in nulls)
            by_id = machine.store(keys, width=1)
        with by_id:
            return lookup(machine, (chunk & ID_BITS for chunk in ids.scan()), by_id)


def _have_nulls(strings: np.ndarray) -> np.ndarray:
    return np.logical_or.reduceat(strings == _NULL, offsets_of(strings)[:-1])


def _ranks(table: EdgeTable, place: int) -> Run:
    """For each row, words that sort as its values in a kept column do."""
    import pyarrow as pa

    name, machine = table.payload.columns[place].name, table.records.machine
    length = None

    def words() -> Iterator[np.ndarray]:
        nonlocal length
        done = 0
        for (values,) in _typed_columns(table, [place]):
            missing = from_mask(values.is_null(nan_is_null=True))
            if missing.any():
                row = _number_at(table, done + int(missing.argmax()))
                raise InputError(
                    f"row {row}: the column {shown(name)} has no value, which --tie-break needs.\n"
                    + _fill_in(name)
                )
            if values.type == pa.string():
                length = length or len(values[0].as_buffer())
                yield _words_of_text(values, length, name)
            else:
                yield _words_of_numbers(values)
            done += len(values)

    with closing(words()) as chunks:  # type: ignore[type-var]
        first = next(chunks)
        with machine.writer(width=first.shape[1]) as writer:
            writer.write(first)
            for chunk in chunks:
                writer.write(chunk)
            by_place = writer.finish()
    return _in_time_order(table, by_place)


def _words_of_numbers(values: Any) -> np.ndarray:
    import pyarrow as pa

    kind = values.type
    if pa.types.is_floating(kind):
        # Adding 0 turns -0 into 0. The bits of negative doubles sort the wrong way round.
        bits = (to_numpy(values).astype(np.float64) + 0.0).view(np.uint64)
        return np.where(bits >= SIGN_BIT, ~bits, bits | SIGN_BIT)[:, None]
    if pa.types.is_decimal(kind):
        wide = values.cast(pa.decimal256(kind.precision, kind.scale))
        digits = np.frombuffer(wide.buffers()[1], np.uint64, 4 * len(wide), 32 * wide.offset)
        return sortable(digits.reshape(-1, 4)[:, : kind.precision // 19 + 1])
    if kind == pa.uint64():
        return to_numpy(values)[:, None]
    whole = values.view(f"int{kind.bit_width}") if pa.types.is_temporal(kind) else values
    return sortable(to_numpy(whole.cast(pa.int64())).view(np.uint64)[:, None])


def _words_of_text(values: Any, length: int, name: str) -> np.ndarray:
    """Text sorts by its bytes. That would put T10 before T9, so all must be of one length."""
    offsets = np.frombuffer(values.buffers()[1], np.int32, len(values) + 1, 4 * values.offset)
    odd = np.diff(offsets) != length
    if odd.any() or not 0 < length <= _LONGEST_TEXT:
        raise InputError(
            f"--tie-break takes numbers, times, or texts of one length up to {_LONGEST_TEXT} "
            f"bytes, but the column {shown(name)} has {shown(values[int(odd.argmax())].as_py())}."
            "\nMake a number of it with --define, or use --tie-break row for the input's order."
        )
    padded = np.zeros((len(values), -(-length // 8) * 8), np.uint8)
    text = np.frombuffer(values.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
    padded[:, :length] = text.reshape(-1, length)
    return padded.view(">u8").astype(np.uint64)


def _number_at(table: EdgeTable, place: int) -> int:
    """The input's number of the row whose kept values stand at ``place``."""
    own = (records[records[:, -1] == place] for records in table.records.scan())
    return next(int(found[0, table.shape.number]) for found in own if len(found))


def _fill_in(name: str | None) -> str:
    return f"Give {shown(name or '')} a value with --define, or leave such rows out with --where."
