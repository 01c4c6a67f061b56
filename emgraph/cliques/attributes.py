"""Vertex attributes, from a table of pairs to a sorted run of (rank, attribute)."""

import zlib
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from emgraph.cliques.query import Attributes
from emgraph.external import Machine, Run, merge_join, sort
from emgraph.external.streams import Cursor, high_half, low_half, numbered, pack
from emgraph.reading.pieces import Piece, Reading, Source
from emgraph.reading.sources import open_pairs
from emgraph.store.dictionary import ID_BITS
from emgraph.store.labels import LabelTable, number_labels, spelling

_PAIRS_AT_ONCE = 1 << 14


class VertexAttributes(NamedTuple):
    attributes: Attributes
    labels: LabelTable

    def digest(self) -> list[int]:
        """Changes when the attributes do."""
        sums = []
        for run in (self.attributes.pairs, self.labels.run):
            crc32 = 0
            for chunk in run.scan():
                crc32 = zlib.crc32(chunk.data, crc32)
            sums += [len(run), crc32]
        return sums

    def delete(self) -> None:
        self.attributes.pairs.delete()
        self.labels.delete()


def read_attributes(
    source: Any, ranked_labels: LabelTable, warn: Callable[[str], None]
) -> VertexAttributes:
    """Read (vertex, attribute) pairs, for the graph whose labels by rank are ``ranked_labels``."""
    machine = ranked_labels.run.machine
    pieces, reading, _ = (
        _of_mapping(source) if isinstance(source, Mapping) else open_pairs(source, machine)
    )
    with machine.phase("attributes"), closing(pieces):
        table = number_labels(machine, (piece.labels for piece in pieces if piece.role == "edges"))
        with table.ids, table.labels.run:
            size = len(table.ids) // 2
            vertices, values = (
                table.labels.take((ids[column::2] & ID_BITS for ids in table.ids.scan()), size)
                for column in (0, 1)
            )
        names = number_labels(machine, values.chunks(consume=True))
        pairs, unknown = _by_rank(machine, vertices, names.ids, ranked_labels)
        labels = names.labels.narrowed()
    if unknown:
        what = "1 vertex that is" if unknown == 1 else f"{unknown:,} vertices that are"
        reading.warnings.append(f"{reading.name} names {what} not in the graph.")
    for message in reading.warnings:
        warn(message)
    return VertexAttributes(Attributes(pairs, labels.count), labels)


def _by_rank(
    machine: Machine, vertices: LabelTable, values: Run, ranked_labels: LabelTable
) -> tuple[Run, int]:
    """Join the pairs with the graph's labels. Also count the vertices that the graph lacks.

    Numbering both lists of labels in one stream gives them keys to join on.
    """
    n = ranked_labels.count
    joint = number_labels(machine, chain(ranked_labels.chunks(), vertices.chunks(consume=True)))
    joint.labels.delete()
    with joint.ids, values:
        known = (
            pack(keys & ID_BITS, np.arange(first, first + len(keys)))
            for first, keys in numbered(joint.ids.scan(0, n))
        )
        ranks = sort(machine, known)
        with closing(Cursor(values.scan())) as cursor:
            given = sort(
                machine,
                (
                    pack(keys & ID_BITS, cursor.take(len(keys)) & ID_BITS)
                    for keys in joint.ids.scan(n)
                ),
            )
    with ranks, given:
        matches = merge_join(given, ranks, high_half, high_half)
        pairs = (pack(low_half(rank), low_half(value)) for value, rank in matches)
        return sort(machine, pairs, unique=True), joint.labels.count - n


def _of_mapping(attributes: Mapping[Any, Any]) -> Source:
    """Each vertex maps to one attribute, or to a collection of them."""

    def pieces() -> Generator[Piece, None, None]:
        words = (
            spelling(label).encode() + b"\xff"
            for vertex, values in attributes.items()
            for value in (
                [values] if isinstance(values, str) or not isinstance(values, Iterable) else values
            )
            for label in (vertex, value)
        )
        while text := b"".join(islice(words, 2 * _PAIRS_AT_ONCE)):
            yield Piece(np.frombuffer(text, np.uint8))

    return Source(pieces(), Reading("the mapping of attributes"))
