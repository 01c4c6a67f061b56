"""The users' labels, by id: numbering a stream of them, and finding them again."""

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Integral
from typing import Literal, NamedTuple

import numpy as np

from emgraph.errors import UsageError
from emgraph.external import Machine, Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.distribute import lookup
from emgraph.external.streams import numbered, sliced
from emgraph.external.strings import Strings, offsets_of, whole_strings
from emgraph.reading.label_arrays import joined, narrowed
from emgraph.rows import LabelArray
from emgraph.store.dictionary import FIRST_SIGHT, ID_BITS, Dictionary
from emgraph.store.hash_table import HashTable
from emgraph.store.text_table_kernel import spell

LabelType = Literal["int64", "uint64", "text"]
Label = int | str

ABSENT = np.uint32(0xFFFFFFFF)
"""Stands for the id of a vertex that the graph does not have."""

_SPELT_AT_ONCE = 1 << 15
_NAMES_AT_ONCE = 1 << 10


@dataclass(eq=False, repr=False)
class LabelTable:
    """Labels in a run, in the order of their ids: integers as uint64 bit patterns, or text as
    bytes with 0xFF after each label."""

    type: LabelType
    run: Run
    count: int

    @property
    def _table(self) -> Run | Strings:
        return Strings(self.run, self.count) if self.type == "text" else self.run

    @property
    def items(self) -> int:
        """The memory that ``load`` takes."""
        return self._table.items

    def load(self) -> LabelArray:
        values = self.run.read()
        if self.type == "text":
            return LabelArray(values, offsets_of(values, allocate(self.count + 1, np.int64)))
        return LabelArray(values.view(self.type))

    def chunks(self, *, consume: bool = False) -> Iterator[np.ndarray]:
        """Whole labels, a chunk at a time, in the form that readers give them."""
        chunks = self.run.scan(consume=consume)
        if self.type == "text":
            return whole_strings(chunks)
        return (chunk.view(self.type) for chunk in chunks)

    def take(self, ids: Iterable[np.ndarray], count: int) -> "LabelTable":
        """The labels of ``count`` ids, in their order."""
        return LabelTable(self.type, lookup(self.run.machine, ids, self._table), count)

    def texts(self, *, consume: bool = False) -> Iterator[np.ndarray]:
        """``chunks``, with integers spelt out."""
        return chain.from_iterable(map(_as_text, self.chunks(consume=consume)))

    def spelt(self) -> "LabelTable":
        """The same labels as text. This table is deleted."""
        if self.type == "text":
            return self
        run = self.run.machine.store(self.texts(consume=True), np.uint8)
        return LabelTable("text", run, self.count)

    def narrowed(self) -> "LabelTable":
        """The same labels, as integers if one type holds them all. This table is deleted."""
        if self.type == "int64":
            return self
        text = self.type == "text"
        integers = _IntegerPrefix(narrowed(chunk) if text else chunk for chunk in self.chunks())
        run = self.run.machine.store(integers.chunks())
        if integers.breaker is not None:
            run.delete()
            return self
        self.delete()
        return LabelTable(integers.type, run, self.count)

    def find(self, listed: "LabelTable") -> Run:
        """For each of the distinct ``listed`` labels, its id here or ABSENT.

        An integer and its spelling are one label. The listed labels go into a hash table, and this
        table is scanned once for each memory load of them.
        """
        machine, text = self.run.machine, self.type == "text" or self.type != listed.type
        mine, wanted = (table.texts if text else table.run.scan for table in (self, listed))
        with machine.writer(np.uint32) as answers:
            chunks = wanted()
            rest = next(chunks, None)
            while rest is not None:
                room = machine.budget.share(2, beside=machine.chunk + 1) * 2 // 3
                with closing(HashTable(machine, text, room)) as table:
                    rest = table.fill(chain([rest], chunks), lambda ids: None)
                    with machine.budget.reserve(items_of(4 * table.count), "finding labels"):
                        answers.write(_places(table, mine()))
            return answers.finish()

    def first_absent(self, found: Run) -> Label | None:
        """The first of these labels for which ``find`` gave ABSENT."""
        with closing(found.scan()) as chunks:
            places = (at + int(ids.argmax()) for at, ids in numbered(chunks) if ids.max() == ABSENT)
            place = next(places, None)
        return None if place is None else self.labels_of([place])[0]

    def require(self, labels: Iterable[Label]) -> Run:
        """The ids of a user's labels, in their order. Raises UsageError if one is absent."""
        machine = self.run.machine
        places, listed, _ = number_labels(machine, _chunks_of(labels))
        with places, listed.run, self.find(listed) as found:
            if (absent := listed.first_absent(found)) is not None:
                name = str(absent) if len(str(absent)) <= 60 else str(absent)[:57] + "..."
                raise UsageError(f"the graph has no vertex {name!r}.")
            return lookup(machine, (chunk & ID_BITS for chunk in places.scan()), found)

    def ids_of(self, labels: Iterable[Label]) -> list[int]:
        """``require``, for a few labels."""
        with self.require(labels) as ids:
            return ids.read().tolist()

    def labels_of(self, ids: Sequence[int]) -> list[Label]:
        """The labels of a few ids."""
        found = self.take([np.array(ids, np.uint32)], len(ids))
        with found.run:
            values = found.run.read()
        if self.type == "text":
            return [
                name.decode(errors="surrogatepass") for name in values.tobytes().split(b"\xff")[:-1]
            ]
        return values.view(self.type).tolist()

    def delete(self) -> None:
        self.run.delete()


def _places(table: HashTable, chunks: Iterable[np.ndarray]) -> np.ndarray:
    """For each label of ``table``, its position in a stream of distinct labels, or ABSENT."""
    places, first, missing = allocate(table.count, np.uint32), 0, table.count
    places[:] = ABSENT
    for chunk in chunks:
        known, routes = table.look_up(chunk)
        places[known] = first + np.flatnonzero(routes == 0)
        first, missing = first + len(routes), missing - len(known)
        if not missing:
            break
    return places


def present(ids: Run) -> Iterator[np.ndarray]:
    """Scan the ids that are not ABSENT."""
    return (chunk[chunk != ABSENT] for chunk in ids.scan())


def _chunks_of(labels: Iterable[Label]) -> Iterator[np.ndarray]:
    names = (spelling(label).encode(errors="surrogatepass") for label in labels)
    while some := list(islice(names, _NAMES_AT_ONCE)):
        yield narrowed(joined(some))


def label_array(labels: np.ndarray) -> LabelArray:
    """A chunk of whole labels, with their offsets if they are text."""
    return LabelArray(labels, offsets_of(labels) if labels.dtype == np.uint8 else None)


def spelling(label: Label) -> str:
    if isinstance(label, bool) or not isinstance(label, Integral | str):
        raise UsageError(f"a vertex is an integer or a string, not {reprlib.repr(label)}.")
    return str(label)


class Numbering(NamedTuple):
    ids: Run
    """The id of each label in the stream, with FIRST_SIGHT set at first occurrences."""
    labels: LabelTable
    in_order: bool
    """Whether the ids follow the labels' first occurrences."""

    def appearance(self) -> Run | None:
        """The ids in the order in which the stream first has them, unless that is 0, 1, 2, ..."""
        if self.in_order:
            return None
        machine, scan = self.ids.machine, self.ids.scan()
        with machine.phase("labels"):
            return machine.store((ids[ids >= FIRST_SIGHT] & ID_BITS for ids in scan), np.uint32)


def distinct_labels(machine: Machine, chunks: Iterable[np.ndarray]) -> LabelTable:
    numbering = number_labels(machine, chunks)
    numbering.ids.delete()
    return numbering.labels


def number_labels(machine: Machine, chunks: Iterable[np.ndarray]) -> Numbering:
    """Give dense ids to a stream of int64, uint64 and text labels.

    Labels stay integers for as long as one 64-bit type holds them all. If the stream turns to text,
    what came before is spelt out and numbered again.
    """
    stream = iter(chunks)
    integers = _IntegerPrefix(stream)
    numbering = _number(machine, integers.chunks(), None)
    numbering = numbering._replace(
        labels=LabelTable(integers.type, numbering.labels.run, numbering.labels.count)
    )
    if integers.breaker is None:
        return numbering
    ids = (chunk & ID_BITS for chunk in numbering.ids.scan(consume=True))
    earlier = numbering.labels.take(ids, len(numbering.ids))
    numbering.labels.delete()
    everything = chain(earlier.chunks(consume=True), [integers.breaker], stream)
    return _number(machine, chain.from_iterable(map(_as_text, everything)), "text")


def _number(machine: Machine, chunks: Iterable[np.ndarray], kind: LabelType | None) -> Numbering:
    dictionary = Dictionary(machine, text=kind == "text")
    ids = dictionary.number(chunks)
    labels = LabelTable(kind or "uint64", dictionary.labels(), dictionary.count)
    return Numbering(ids, labels, dictionary.in_order)


class _IntegerPrefix:
    """The first chunks of a stream, for as long as int64 or uint64 holds all their labels.

    ``breaker`` is then the chunk that ended them, or None if the stream itself ended.
    """

    def __init__(self, stream: Iterator[np.ndarray]) -> None:
        self._stream = stream
        self._required: set[str] = set()
        self.breaker: np.ndarray | None = None

    @property
    def type(self) -> LabelType:
        return "uint64" if "uint64" in self._required else "int64"

    def chunks(self) -> Iterator[np.ndarray]:
        for chunk in self._stream:
            if not len(chunk):
                continue
            name = chunk.dtype.name
            if name == "uint8" or (name not in self._required and chunk.view(np.int64).min() < 0):
                if name == "uint8" or self._required:
                    self.breaker = chunk
                    return
                self._required.add(name)
            yield chunk.view(np.uint64)


def _as_text(labels: np.ndarray) -> Iterator[np.ndarray]:
    if labels.dtype == np.uint8:
        yield labels
        return
    for part in sliced(np.ascontiguousarray(labels), _SPELT_AT_ONCE):
        yield spell(part.view(np.uint64), labels.dtype == np.int64)
