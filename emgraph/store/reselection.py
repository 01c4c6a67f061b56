"""A store under ``--where``, ``--time``, ``--amount`` or ``--keep``.

A filter makes another graph, with other vertices, and another time gives the rows another order.
The store's rows are then imported like a file's.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from emgraph.edges.degrees import degrees_of
from emgraph.edges.packing import endpoints, flipped
from emgraph.edges.payload import Payload
from emgraph.edges.table import RowBatch
from emgraph.errors import InputError
from emgraph.external.arrow import to_arrow
from emgraph.external.model import ITEM_BYTES
from emgraph.external.streams import counting, in_rows, numbered
from emgraph.external.strings import strings_to_arrow, whole_strings
from emgraph.reading.formats.names import TABLE_FORMATS
from emgraph.reading.label_arrays import narrowed, pair_count, part_of
from emgraph.reading.pieces import Piece, Reading, Source
from emgraph.reading.quoting import shown
from emgraph.reading.sources import source_of
from emgraph.reading.values.options import check_time_unit, selection_of
from emgraph.store.bundle import Bundle
from emgraph.store.labels import LabelTable
from emgraph.store.rows import row_batches, stored_payload
from emgraph.store.tables import read_labels, read_pairs

_BATCH_BYTES = 1 << 19
_UNDECLARED = (*TABLE_FORMATS, "parquet", "arrow", "numpy", "pairs", "store")


def declares_vertices(bundle: Bundle) -> bool:
    """A manifest may lack the key, and then the input's format tells."""
    described = bundle.manifest["input"]
    return described.get("declares_vertices", described["format"] not in _UNDECLARED)


def _roles_and_kept(bundle: Bundle, selecting: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The stored columns that the options name. What they leave unsaid stays as it was stored."""
    stored = stored_payload(bundle)
    by_name = {name.strip().lower(): name for name in stored.names}
    kept = f"The store keeps {', '.join(map(shown, stored.names)) or 'no columns'}."

    def find(name: Any, option: str) -> str:
        for spelling in (str(name).strip().lower(), f"column{name}"):
            if spelling in by_name:
                return by_name[spelling]
        if option == "--time" and str(name).count(",") == 1:  # A date and a time of day.
            return ",".join(find(part, option) for part in name.split(","))
        raise InputError(
            f"{bundle.name}: there is no column {shown(str(name))} for {option}.\n"
            f"{kept} Import the graph again with {option}."
        )

    roles = {
        r: find(c, f"--{r}") for r in ("time", "amount") if (c := selecting.get(r)) is not None
    }
    for role, measure in (("time", stored.time), ("amount", stored.amount)):
        if measure is not None and measure.name not in roles.values():
            roles.setdefault(role, measure.name)
    if not stored.names and (
        selecting.get("seeking") or selecting.get("time_format") or selecting.get("time_unit")
    ):
        raise InputError(
            f"{bundle.name}: the store keeps no times.\nImport the graph again with --time."
        )
    keep = selecting.get("keep")
    named = str(keep).split(",") if isinstance(keep, str | int) else keep
    columns = dict.fromkeys(find(name, "--keep") for name in named or stored.names)
    columns |= {find(name, option): None for name, option in _needed(selecting).items()}
    return roles, [name for name in columns if name not in roles.values()]


def _needed(selecting: dict[str, Any]) -> dict[str, str]:
    """The further columns that a query needs, each with the option that names it."""
    return (selecting.get("seeking") or {}).get("columns") or {}


def serves_as_stored(bundle: Bundle, selecting: dict[str, Any]) -> bool:
    """Whether the store's rows, their order and their roles are those that the options ask for."""
    stored, (roles, _) = stored_payload(bundle), _roles_and_kept(bundle, selecting)
    have = {r: m.name for r, m in (("time", stored.time), ("amount", stored.amount)) if m}
    required = {role for role, must in (selecting.get("seeking") or {}).items() if must} - {
        "columns"
    }
    dated = stored.time is not None and str(stored.time.type).startswith(("date", "timestamp"))
    respelt = selecting.get("time_format") is not None and not dated
    required |= {"time"} if selecting.get("time_unit") else set()
    return selecting.get("where") is None and roles == have and required <= {*have} and not respelt


def wanted_payload(bundle: Bundle, selecting: dict[str, Any]) -> Payload | None:
    """The payload of a store that ``serves_as_stored``, with the columns that are to be kept."""
    stored, (_, kept) = stored_payload(bundle), _roles_and_kept(bundle, selecting)
    check_time_unit(unit := selecting.get("time_unit"))
    if unit is not None and stored.time is not None and not stored.time.is_dated:
        stored = stored._replace(time=stored.time._replace(unit=unit))
    by_name = {column.name: column for column in stored.columns}
    return stored._replace(columns=tuple(map(by_name.__getitem__, kept))) if stored.names else None


def filtered_source(bundle: Bundle, reading: Reading, selecting: dict[str, Any]) -> Source:
    """The store's rows under the options. A store without rows offers its arcs."""
    stored, (roles, kept) = stored_payload(bundle), _roles_and_kept(bundle, selecting)
    names = ["source", "target", *["row"] * bundle.has("rows"), *stored.names]
    options: dict[str, Any] = selecting | roles | {"keep": kept}
    options.pop("columns", None)
    if stored.time is not None and roles.get("time") == stored.time.name:
        options["time_unit"] = options.get("time_unit") or stored.time.unit
    selection = selection_of(reading, **options)
    assert selection is not None

    def sample(at: int) -> Any:
        with closing(bundle.batches("rows", [names[at]])) as some:  # type: ignore[type-var]
            return next(some, [None])[0]

    selection.bind(names, len(names), (0, 1), bundle.name, sample)
    needed = [names[at] for at in selection.positions if at > 2]
    columns = bundle.manifest["rows"]["columns"] if bundle.has("rows") else ()
    textual = {at for at, column in enumerate(columns, 3) if column["textual"]}
    reading.symmetric = bundle.has("rows") and bundle.manifest["rows"]["symmetric"]

    def batches(columns: list[str]) -> Iterator[RowBatch]:
        if bundle.has("rows"):
            return row_batches(bundle, columns)
        arcs = numbered(read_pairs(bundle, "arcs"))
        return (RowBatch(edges, np.arange(len(edges)) + at + 1, []) for at, edges in arcs)

    def select(labels: np.ndarray, numbers: np.ndarray, values: list[Any]) -> Piece:
        both = strings_to_arrow(labels) if labels.dtype == np.uint8 else to_arrow(labels)
        ends = [both.take(to_arrow(np.arange(end, len(both), 2))) for end in (0, 1)]
        columns = dict(zip(["source", "target", "row"], [*ends, to_arrow(numbers)], strict=True))
        columns |= zip(needed, values, strict=True)
        chosen = selection.choose(
            [columns[names[at]] for at in selection.positions],
            len(numbers),
            lambda at: f"{bundle.name}, row {numbers[at]}",
            textual.__contains__,
            numbers,
        )
        labels = part_of(Piece(labels), chosen.mask).labels
        labels = narrowed(labels) if labels.dtype == np.uint8 else labels
        return Piece(labels, numbers=chosen.numbers, values=chosen.values)

    def pieces() -> Iterator[Piece]:
        labels, declared = read_labels(bundle), declares_vertices(bundle)
        ends = labels.take(endpoints(flipped(batch.edges) for batch in batches([])), 0)
        extra = labels.take((ids.repeat(2) for ids in _extra(bundle, declared)), 0)
        labels.delete()
        with closing(_RowCursor(batches(needed))) as cursor:
            for pairs in _pairs(ends):
                yield select(pairs, *cursor.take(pair_count(pairs)))
        for pairs in _pairs(extra):
            if declared:
                yield Piece(pairs, "vertices")
            else:
                yield select(pairs, np.zeros(pair_count(pairs), np.int64), [])

    selection.mirrored = bundle.has("rows") and bundle.manifest["rows"]["mirrored"]
    return source_of(bundle.machine, pieces(), reading, selection)


def _extra(bundle: Bundle, declared: bool) -> Iterator[np.ndarray]:
    """The declared vertices, or else those whose only rows were loops that the store lacks."""
    machine, n = bundle.machine, bundle.manifest["graph"]["vertices"]
    if declared:
        yield from counting(0, n, machine.chunk)
    elif not bundle.has("rows"):
        degrees = degrees_of(machine, read_pairs(bundle, "arcs"), n)
        for first, chunk in numbered(degrees.scan(consume=True)):
            yield (first + np.flatnonzero(chunk == 0)).astype(np.uint32)


def _pairs(labels: LabelTable) -> Iterable[np.ndarray]:
    """Whole pairs, in batches large enough to be worth a query. The table is used up."""
    run, stripe = labels.run, labels.run.machine.stripe * ITEM_BYTES
    step = max(1, _BATCH_BYTES // stripe) * stripe // run.record_bytes

    def read() -> Iterator[np.ndarray]:
        """Like any input, these pass through the window, since the importer has all of M."""
        with run:
            yield from (run.read(start, start + step) for start in range(0, len(run), step))

    chunks = read()
    if labels.type == "text":
        return whole_strings(chunks, group=2)
    return (pairs.reshape(-1).view(labels.type) for pairs in in_rows(chunks, 2))


class _RowCursor:
    """Hands out the numbers and values of batches, in the sizes asked for."""

    def __init__(self, batches: Iterator[RowBatch]) -> None:
        self._batches = batches
        self._rest: list[Any] = [()]

    def take(self, count: int) -> tuple[np.ndarray, list[Any]]:
        import pyarrow as pa

        parts = []
        while count:
            if not len(self._rest[0]):
                batch = next(self._batches)
                self._rest = [batch.numbers, *batch.values]
            parts.append([column[:count] for column in self._rest])
            self._rest = [column[count:] for column in self._rest]
            count -= len(parts[-1][0])
        numbers, *values = zip(*parts, strict=True)
        return np.concatenate(numbers), [pa.concat_arrays(column) for column in values]

    def close(self) -> None:
        getattr(self._batches, "close", lambda: None)()
