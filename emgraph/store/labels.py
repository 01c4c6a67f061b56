"""The users' labels, by id: numbering a stream of them, and finding them again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from typing import Literal, NamedTuple

import numpy as np

from emgraph.errors import UsageError
from emgraph.external import Machine, Run
from emgraph.external.budget import allocate
from emgraph.external.distribute import lookup
from emgraph.external.streams import numbered, sliced
from emgraph.external.strings import TERMINATOR, Strings, offsets_of, whole_strings
from emgraph.rows import LabelArray
from emgraph.store import dictionary_kernel as kernel
from emgraph.store.dictionary import ID_BITS, Dictionary

LabelType = Literal["int64", "uint64", "text"]
Label = int | str

_SPELT_AT_ONCE = 1 << 15
_FEW_NAMES = 16


@dataclass(eq=False, repr=False)
class LabelTable:
    """Labels in a run: integers as uint64 bit patterns, or text as terminated bytes."""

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

    def ids_of(self, labels: Sequence[Label]) -> list[int]:
        """The ids of a few labels, by one scan. An integer and its spelling are one label."""
        wanted = [spelling(label) for label in labels]
        found = self.find(wanted)
        for name in wanted:
            if name not in found:
                raise UsageError(f"the graph has no vertex {name!r}.")
        return [found[name] for name in wanted]

    def find(self, spellings: Sequence[str]) -> dict[str, int]:
        """The ids of those among ``spellings`` that are labels, by one scan."""
        found: dict[str, int] = {}
        if self.type == "text":
            wanted, first = {name.encode(errors="surrogatepass") for name in spellings}, 0
            for chunk in self.chunks():
                found |= {name.decode(): first + at for name, at in _places(chunk, wanted)}
                if len(found) == len(wanted):
                    break
                first += int(np.count_nonzero(chunk == TERMINATOR))
        else:
            numbers = np.array(
                [int(s) for s in spellings if spells_integer(s, self.type)], self.type
            )
            for first, chunk in numbered(self.chunks()):
                for at in np.flatnonzero(np.isin(chunk, numbers)).tolist():
                    found[str(chunk[at])] = first + at
        return found

    def labels_of(self, ids: Sequence[int]) -> list[Label]:
        """The labels of a few ids."""
        found = self.take([np.array(ids, np.uint32)], len(ids))
        with found.run:
            values = found.run.read()
        if self.type == "text":
            return [name.decode() for name in values.tobytes().split(b"\xff")[:-1]]
        return values.view(self.type).tolist()

    def delete(self) -> None:
        self.run.delete()


def _places(chunk: np.ndarray, wanted: set[bytes]) -> list[tuple[bytes, int]]:
    """The wanted among a chunk of text labels. If they are few, a search beats splitting."""
    end = bytes([TERMINATOR])
    text = end + chunk.tobytes()
    if len(wanted) > _FEW_NAMES:
        names = text.split(end)[1:-1]
        if wanted.isdisjoint(names):
            return []
        return [(name, at) for at, name in enumerate(names) if name in wanted]
    starts = ((name, text.find(end + name + end)) for name in wanted)
    return [(name, text.count(end, 0, start)) for name, start in starts if start >= 0]


def label_array(labels: np.ndarray) -> LabelArray:
    """A chunk of whole labels, indexed."""
    return LabelArray(labels, offsets_of(labels) if labels.dtype == np.uint8 else None)


def spells_integer(name: str, kind: str) -> bool:
    """Whether ``name`` is the shortest spelling of an integer of the NumPy type ``kind``."""
    try:
        return str(int(name)) == name and np.iinfo(kind).min <= int(name) <= np.iinfo(kind).max
    except ValueError:
        return False


def spelling(label: Label) -> str:
    if isinstance(label, bool) or not isinstance(label, Integral | str):
        raise UsageError(f"a vertex is an integer or a string, not {label!r}.")
    return str(label)


class Numbering(NamedTuple):
    ids: Run
    """The id of each label in the stream, with FIRST_SIGHT set at first occurrences."""
    labels: LabelTable
    in_order: bool
    """Whether the ids follow the labels' first occurrences."""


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
    """The chunks of a stream up to the ``breaker``: the first that its integer type cannot hold."""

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
        yield kernel.spell(part.view(np.uint64), labels.dtype == np.int64)
