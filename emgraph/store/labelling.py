"""From ids back to the users' labels, whether or not the labels fit in memory."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing

import numpy as np

from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.model import MINIMUM_STRIPES
from emgraph.external.streams import numbered, sliced
from emgraph.external.strings import offsets_of
from emgraph.rows import LabelArray, LabelledRows, Rows
from emgraph.store.flat_rows import flatten, unflatten
from emgraph.store.labels import LabelTable, label_array

_SPOOL_IDS = 1 << 24
_IDS_AT_ONCE = 1 << 17


def labelled(
    found: Iterable[Rows | None], table: LabelTable, tag_table: LabelTable | None = None
) -> Generator[LabelledRows, None, None]:
    """Attach labels to rows. A None among them marks the end of a batch.

    The labels are held in memory if they need at most a third of it. We reserve that before
    ``found`` starts, because a search takes all the memory that is free.
    """
    machine = table.run.machine
    with ExitStack() as held:
        tags = None
        with machine.phase("write"):
            if tag_table is not None:
                held.enter_context(machine.budget.reserve(tag_table.items, "attribute names"))
                tags = tag_table.load()
            labels = halved = None
            if _can_hold(machine, table.items):
                held.enter_context(machine.budget.reserve(table.items, "the labels"))
                labels = table.load()
            elif table.type != "text" and _can_hold(machine, items_of(4 * table.count)):
                halved = _as_uint32(table, held)
        if labels is not None:
            yield from (LabelledRows(rows, labels, tags) for rows in found if rows is not None)
        elif halved is not None:
            for rows in found:
                if rows is not None:
                    values = halved.take(rows.ids[: rows.offsets[-1]]).astype(table.type)
                    yield _in_place(rows, LabelArray(values), tags)
        else:
            yield from _spooled(machine, iter(found), table, tags)


def _can_hold(machine: Machine, items: int) -> bool:
    return machine.budget.affords(items, beside=MINIMUM_STRIPES * machine.stripe, one_in=3)


def _as_uint32(table: LabelTable, held: ExitStack) -> np.ndarray | None:
    """The labels as uint32, or None if one is too large. ``held`` keeps their grant."""
    budget = table.run.machine.budget
    grant = held.enter_context(budget.reserve(items_of(4 * table.count), "the labels"))
    values = allocate(table.count, np.uint32)
    with closing(table.run.scan()) as chunks:
        for first, chunk in numbered(chunks):
            if chunk.max() > np.iinfo(np.uint32).max:
                grant.release()
                return None
            values[first : first + len(chunk)] = chunk
    return values


def _in_place(rows: Rows, labels: LabelArray, tags: LabelArray | None) -> LabelledRows:
    """Rows with ``labels`` that are already one for each id, in order."""
    ids = np.arange(rows.offsets[-1], dtype=np.uint32)
    return LabelledRows(rows._replace(ids=ids), labels, tags)


def _spooled(
    machine: Machine, found: Iterator[Rows | None], table: LabelTable, tags: LabelArray | None
) -> Iterator[LabelledRows]:
    """Collect rows on disk until there are enough to pay for a pass over the labels.

    If the budget allows, we set memory aside for such passes, and make them during the search.
    Otherwise there is one pass, after the search. Under a named model a pass waits for the end of a
    batch, because the order of a batch's rows depends on the threads and the I/O counts must not.
    """
    budget, least = machine.budget, MINIMUM_STRIPES * machine.stripe
    share = budget.share(least, one_in=8) if budget.affords(least, one_in=4) else 0
    exhausted = False

    def some() -> Iterator[np.ndarray]:
        nonlocal exhausted
        spooled = 0
        for rows in found:
            if rows is not None:
                spooled += len(rows.ids)
                yield flatten(rows)
            if share and rows is None and spooled >= table.count:
                return
            if share and not machine.budget.modelled and spooled >= max(_SPOOL_IDS, table.count):
                return
        exhausted = True

    while not exhausted:
        with (
            machine.budget.reserve(share, "looking up labels"),
            machine.writer(np.uint32, on_disk=True) as writer,
        ):
            for flat in some():
                with machine.ledger.phase("write"):
                    writer.write(flat)
            with machine.ledger.phase("write"):
                spool = writer.finish()
        with spool, machine.ledger.phase("write"):
            yield from _resolve(spool, table, tags)


def _resolve(spool: Run, table: LabelTable, tags: LabelArray | None) -> Iterator[LabelledRows]:
    """Look up the labels of the spooled rows on disk, and yield them a chunk of bytes at a time."""

    def spooled_rows() -> Iterator[Rows]:
        chunks = (part for chunk in spool.scan() for part in sliced(chunk, _IDS_AT_ONCE))
        return unflatten(chunks, tagged=tags is not None)

    if not len(spool):
        return
    words = table.take((rows.ids for rows in spooled_rows()), 0)
    text = table.type == "text"
    with words.run, closing(words.chunks()) as chunks:  # type: ignore[type-var]
        values = next(chunks)
        starts = offsets_of(values) if text else None
        for rows in spooled_rows():
            while rows.size:
                at_hand = len(values) if starts is None else len(starts) - 1
                covered = int(np.searchsorted(rows.offsets, at_hand, "right")) - 1
                if not covered:
                    values = np.concatenate([values, next(chunks)])
                    starts = offsets_of(values) if text else None
                    continue
                part, rows = rows.cut(0, covered), rows.cut(covered, rows.size)
                used = len(part.ids)
                cut = used if starts is None else int(starts[used])
                labels = LabelArray(values[:cut], None if starts is None else starts[: used + 1])
                yield _in_place(part, labels, tags)
                values, starts = values[cut:], None if starts is None else starts[used:] - cut


def vertex_rows(table: LabelTable) -> Iterator[LabelledRows]:
    """One row for each label of ``table``."""
    for chunk in table.chunks():
        labels = label_array(chunk)
        count = len(chunk) if labels.offsets is None else len(labels.offsets) - 1
        for start in range(0, count, _IDS_AT_ONCE):
            ids = np.arange(start, min(count, start + _IDS_AT_ONCE), dtype=np.uint32)
            yield LabelledRows(Rows(np.arange(len(ids) + 1), ids), labels)
