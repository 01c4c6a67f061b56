"""Payments in no order, with hubs, parallel rows, and planted rings and schemes.

A *scheme* is a ring with several parallel rows on each hop. Any choice of one row for each hop is a
ring, so a scheme of length c with p rows a hop holds exactly p^c rings, which form one case.
Planted rings and schemes last less than seven days, pass on 90% to 100% at each hop, and stay in
one token.

Each row is a function of the seed and its index, and an affine permutation scatters the indexes
over the file, so nothing is held but one chunk.
"""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from emgraph.edges.time_and_amount import FixedPoint
from emgraph.errors import UsageError
from emgraph.external.arrow import to_arrow
from emgraph.generators.catalogue import Recipe
from emgraph.generators.edge_lists import scrambled
from emgraph.generators.families import CHUNK
from emgraph.writing import format_of
from emgraph.writing.output import table_writer
from emgraph.writing.sink import open_sink

START = 1_704_067_200
"""The first second of 2024."""
_DAY = 86_400
_LENGTHS = (2, 3, 4, 5, 6)
_RING_OF_HOP = np.repeat(np.arange(len(_LENGTHS)), _LENGTHS)
_PLACE_OF_HOP = np.concatenate([np.arange(length) for length in _LENGTHS])
_REGULAR_SHARE = 0.2
_WINDOW_BYTES = 20 << 20


class Payments(NamedTuple):
    """``planted`` numbers the rings from 1, and then the schemes. It is 0 for any other row."""

    source: np.ndarray
    target: np.ndarray
    seconds: np.ndarray
    cents: np.ndarray
    token: np.ndarray
    planted: np.ndarray


def planted_rows(rings: int) -> int:
    """The hops of so many rings or schemes, whose lengths are 2, 3, 4, 5, 6, 2, 3, …"""
    rounds, rest = divmod(rings, len(_LENGTHS))
    return rounds * sum(_LENGTHS) + sum(_LENGTHS[:rest])


class _Bank:
    """The first indexes are the rows of the rings, the next those of the schemes."""

    def __init__(
        self,
        seed: int,
        payments: int,
        accounts: int,
        rings: int,
        days: int,
        schemes: int,
        parallel: int,
        tokens: int,
    ) -> None:
        self._keys = np.random.SeedSequence([seed, 2]).generate_state(32, np.uint64)
        self._payments, self._accounts, self._days = payments, accounts, days
        self._rings, self._parallel, self._tokens = rings, parallel, tokens
        self._ring_rows = planted_rows(rings)
        self._planted = self._ring_rows + planted_rows(schemes) * parallel
        if self._planted > payments:
            what = f"{rings:,} rings" + f" and {schemes:,} schemes" * (schemes > 0)
            raise UsageError(f"payments: {what} need {self._planted:,} payments.")

    def _uniform(self, field: int, indexes: np.ndarray) -> np.ndarray:
        bits = scrambled(indexes.astype(np.uint64), self._keys[field : field + 1])
        return (bits >> np.uint64(11)).astype(np.int64) * 2.0**-53

    def _below(self, field: int, indexes: np.ndarray, bound: int) -> np.ndarray:
        return (self._uniform(field, indexes) * bound).astype(np.int64)

    def _skewed(self, field: int, indexes: np.ndarray, bound: int) -> np.ndarray:
        """Frequencies follow a power law with the exponent 2.5, and 0 is the commonest."""
        draw = self._uniform(field, indexes)
        return (draw * draw * draw * bound).astype(np.int64)

    def chunks(self) -> Iterator[Payments]:
        count = self._payments
        stride = int(count * 0.618) + 1
        while math.gcd(stride, count) > 1:
            stride += 1
        for start in range(0, count, CHUNK):
            places = np.arange(start + 1, min(count, start + CHUNK) + 1, dtype=np.uint64)
            indexes = (places * np.uint64(stride) % np.uint64(count)).astype(np.int64)
            rows, planted = self._background(indexes), np.flatnonzero(indexes < self._planted)
            in_ring = indexes[planted] < self._ring_rows
            for at, plant in ((planted[in_ring], self._ring), (planted[~in_ring], self._scheme)):
                for column, values in zip(rows, plant(indexes[at]), strict=True):
                    column[at] = values
            yield rows

    def _background(self, indexes: np.ndarray) -> Payments:
        """Some payments go to their source's regular payee. Amounts are from 1 to 10,000."""
        source = self._skewed(0, indexes, self._accounts)
        regular = self._uniform(1, indexes) < _REGULAR_SHARE
        target = self._skewed(
            2, np.where(regular, source + self._payments, indexes), self._accounts
        )
        target = (target + (target == source)) % self._accounts
        seconds = START + self._below(3, indexes, self._days * _DAY)
        # A product of four draws, unlike a power, comes out the same on every processor.
        cents = 1 + 9 * self._uniform(4, indexes) ** 2
        for field in (5, 6, 7):
            cents *= 1 + 9 * self._uniform(field, indexes) ** 2
        token, planted = self._skewed(24, indexes, self._tokens), np.zeros(len(indexes), np.int64)
        return Payments(source, target, seconds, (100 * cents).astype(np.int64), token, planted)

    def _ring(self, indexes: np.ndarray) -> Payments:
        """Each hop comes within a day of the one before."""
        rows, hop = self._hops(indexes, first=0)
        for step in range(1, max(_LENGTHS)):
            delay = 1 + self._below(11 + step, rows.planted - 1, _DAY)
            rows.seconds[hop >= step] += delay[hop >= step]
        return rows

    def _scheme(self, indexes: np.ndarray) -> Payments:
        """Each hop has a day to itself, and the amounts of its rows differ by up to 0.5%."""
        rows, hop = self._hops((indexes - self._ring_rows) // self._parallel, first=self._rings)
        return rows._replace(
            seconds=rows.seconds + hop * _DAY + self._below(26, indexes, _DAY),
            cents=rows.cents + rows.cents * self._below(27, indexes, 500) // 100_000,
        )

    def _hops(self, indexes: np.ndarray, first: int) -> tuple[Payments, np.ndarray]:
        """Hops of the rings that are numbered from ``first``, and the place of each in its ring.

        A hop passes on 93% to 99% of the one before. Its time is still that of its ring's start.
        """
        rounds, within = np.divmod(indexes, sum(_LENGTHS))
        ring, hop = first + rounds * len(_LENGTHS) + _RING_OF_HOP[within], _PLACE_OF_HOP[within]
        length = np.array(_LENGTHS)[_RING_OF_HOP[within]]
        start = self._below(8, ring, self._accounts)
        stride = 1 + self._below(9, ring, self._accounts // max(_LENGTHS))
        source, target = (
            (start + at * stride) % self._accounts for at in (hop, (hop + 1) % length)
        )
        seconds = START + self._below(10, ring, max(1, self._days - 5) * _DAY)
        cents = 100_000 + self._below(11, ring, 900_000)
        for step in range(1, max(_LENGTHS)):
            kept = 930 + self._below(17 + step, ring, 60)
            cents = np.where(hop >= step, cents * kept // 1000, cents)
        token = self._below(25, ring, self._tokens)
        return Payments(source, target, seconds, cents, token, ring + 1), hop


def payment_chunks(recipe: Recipe) -> Iterator[Payments]:
    bank, sizes = _Bank(recipe.seed, **recipe.parameters), recipe.parameters
    key = np.random.SeedSequence([recipe.seed, 1]).generate_state(1, np.uint64)

    def labels(accounts: np.ndarray, copy: int) -> np.ndarray:
        numbers = (accounts + copy * sizes["accounts"]).view(np.uint64)
        return scrambled(numbers, key) if recipe.scramble else numbers

    return (
        rows._replace(
            source=labels(rows.source, copy),
            target=labels(rows.target, copy),
            planted=rows.planted + (rows.planted > 0) * copy * (sizes["rings"] + sizes["schemes"]),
        )
        for rows in bank.chunks()
        for copy in range(recipe.copies)
    )


def write_payments(
    recipe: Recipe, target: Any, progress: Callable[[str, int, int | None, str], object] | None
) -> int:
    """Write a table with a header: Parquet or JSON by its name, and otherwise CSV or TSV."""
    import pyarrow as pa

    label = pa.uint64() if recipe.scramble else pa.int64()
    fields = [("source", label), ("target", label), ("time", pa.timestamp("s"))]
    fields += [("amount", pa.decimal128(18, 2)), ("token", pa.string()), ("planted", pa.int64())]
    schema = pa.schema(f for f in fields if f[0] != "token" or recipe.parameters["tokens"])
    chunks, kind, written = payment_chunks(recipe), format_of(target)[0], 0
    tabs = kind == "text" and isinstance(target, str | os.PathLike) and ".tsv" in str(target)
    kind = "csv" if kind == "text" and not tabs else kind
    with open_sink(target) as sink, closing(table_writer(sink, kind, schema, _WINDOW_BYTES)) as out:
        if tabs:
            sink.write("\t".join(schema.names).encode() + b"\n")
        for rows in chunks:
            out.add(_batch(rows, schema))
            written += len(rows.source)
            if progress is not None:
                progress("generate", written, recipe.parameters["payments"] * recipe.copies, "rows")
        out.finish()
    return written


def _batch(rows: Payments, schema: Any) -> Any:
    """The rows as Arrow columns. Tokens are named T0, T1, …"""
    import pyarrow as pa
    import pyarrow.compute as pc

    columns = [to_arrow(rows[at]).view(schema.types[at]) for at in range(3)]
    columns.append(FixedPoint.of_integers(rows.cents, 2).as_arrow(schema.types[3]))
    if "token" in schema.names:
        columns.append(pc.binary_replace_slice(to_arrow(rows.token).cast(pa.string()), 0, 0, "T"))
    return pa.RecordBatch.from_arrays([*columns, to_arrow(rows.planted)], schema=schema)
