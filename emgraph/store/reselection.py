"""A store under ``--define``, ``--where``, ``--time``, ``--amount`` or ``--keep``.

A filter makes another graph, with other vertices, and another time gives the rows another order.
The store's rows are then imported like a file's.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from emgraph.edges.degrees import degrees_of
from emgraph.edges.packing import endpoints, flipped
from emgraph.edges.payload import Payload
from emgraph.edges.table import RowBatch
from emgraph.errors import InputError
from emgraph.external.arrow import to_arrow
from emgraph.external.model import ITEM_BYTES
from emgraph.external.streams import counting, in_rows, numbered
from emgraph.external.strings import offsets_of, strings_to_arrow, whole_strings
from emgraph.reading.formats.names import DATABASE_FORMATS, TABLE_FORMATS
from emgraph.reading.label_arrays import narrowed, pair_count, part_of
from emgraph.reading.pieces import Piece, Reading, Source
from emgraph.reading.quoting import listed, shown
from emgraph.reading.request import Request
from emgraph.reading.sources import source_of
from emgraph.reading.values.checked_options import ValueOptions, value_options
from emgraph.reading.values.options import attach_selection
from emgraph.store.bundle import Bundle
from emgraph.store.labels import LabelTable
from emgraph.store.rows import row_batches, stored_payload
from emgraph.store.tables import read_labels, read_pairs

if TYPE_CHECKING:
    from emgraph.reading.values.selection import Selection

_BATCH_BYTES = 1 << 19
_UNDECLARED = (*TABLE_FORMATS, *DATABASE_FORMATS, "parquet", "arrow", "numpy", "pairs", "store")


def declares_vertices(bundle: Bundle) -> bool:
    """A manifest may lack the key, and then the input's format tells."""
    described = bundle.manifest["input"]
    return described.get("declares_vertices", described["format"] not in _UNDECLARED)


def _roles_and_kept(bundle: Bundle, options: ValueOptions) -> tuple[dict[str, Any], list[str]]:
    """The columns that the options name. What they leave unsaid stays as it was stored."""
    stored = stored_payload(bundle)
    names = [*stored.names, *(name for name, _ in options.definitions)]
    by_name = {name.strip().lower(): name for name in names[::-1]}
    by_name |= {name.lower(): name for name in names[::-1]}

    def find(name: Any, option: str) -> str:
        for spelling in (str(name).lower(), str(name).strip().lower(), f"column{name}"):
            if spelling in by_name:
                return by_name[spelling]
        if option == "--time" and str(name).count(",") == 1:  # A date and a time of day.
            return ",".join(find(part, option) for part in name.split(","))
        raise InputError(
            f"{bundle.name}: there is no column {shown(str(name))} for {option}.\nThe store keeps "
            f"{listed(stored.names) or 'no columns'}. Import the graph again with {option}."
        )

    roles = {r: find(c, f"--{r}") for r, c in options.roles.items() if c is not None}
    for role, measure in (("time", stored.time), ("amount", stored.amount)):
        if measure is not None and measure.name not in roles.values():
            roles.setdefault(role, measure.name)
    if not names and options.sought:
        raise InputError(
            f"{bundle.name}: the store keeps no times.\nImport the graph again with --time."
        )
    kept = dict.fromkeys(find(name, "--keep") for name in options.keep or stored.names)
    kept |= {find(name, option): None for name, option in options.needed.items()}
    return roles, [name for name in kept if name not in roles.values()]


def serves_as_stored(bundle: Bundle, selecting: dict[str, Any]) -> bool:
    """Whether the store's rows, their order and their roles are those that the options ask for."""
    options, stored = value_options(**selecting), stored_payload(bundle)
    roles, _ = _roles_and_kept(bundle, options)
    have = {r: m.name for r, m in (("time", stored.time), ("amount", stored.amount)) if m}
    required = {role for role, must in options.sought.items() if must}
    respelt = options.time_format is not None and not (stored.time and stored.time.is_dated)
    changed = options.where is not None or options.definitions or respelt
    return not changed and roles == have and required <= {*have}


def wanted_payload(bundle: Bundle, selecting: dict[str, Any]) -> Payload | None:
    """The payload of a store that ``serves_as_stored``, with the columns that are to be kept."""
    options, stored = value_options(**selecting), stored_payload(bundle)
    _, kept = _roles_and_kept(bundle, options)
    if options.time_unit is not None and stored.time is not None and not stored.time.is_dated:
        stored = stored._replace(time=stored.time._replace(unit=options.time_unit))
    by_name = {column.name: column for column in stored.columns}
    return stored._replace(columns=tuple(map(by_name.__getitem__, kept))) if stored.names else None


def filtered_source(bundle: Bundle, reading: Reading, selecting: dict[str, Any]) -> Source:
    """The store's rows under the options. A store without rows offers its arcs.

    ``selecting`` may also have ``columns``, for ends that are defined columns.
    """
    options, stored = dict(selecting), stored_payload(bundle)
    request = Request(bundle.machine, reading, skip_missing=bool(options.pop("skip_missing", 0)))
    if (ends := options.pop("columns", None)) and options.get("define"):
        ends = [end.strip() for end in ends.split(",")] if isinstance(ends, str) else ends
        request.columns = tuple(ends)
    roles, kept = _roles_and_kept(bundle, value_options(**options))
    if stored.time is not None and roles.get("time") == stored.time.name:
        options["time_unit"] = options.get("time_unit") or stored.time.unit
    attach_selection(request, None, partial(_pieces, bundle), **options | roles | {"keep": kept})
    if bundle.has("rows"):
        reading.symmetric = bundle.manifest["rows"]["symmetric"]
        units = bundle.manifest["input"].get("mixed_units", ())
        is_stored = stored.amount is not None and roles.get("amount") == stored.amount.name
        if is_stored and not options.get("define"):  # The others are seen again as they are read.
            reading.mixed_units = [name for name in units if name not in stored.names]
    return source_of(bundle.machine, _pieces(bundle, request), reading, request.selection)


def _bind(bundle: Bundle, selection: "Selection") -> list[str]:
    """Show the selection the store's columns, and return their names."""
    stored = stored_payload(bundle)
    names = ["source", "target", *["row"] * bundle.has("rows"), *stored.names]

    def sample(at: int) -> Any:
        if at < 3:
            return None
        with closing(bundle.batches("rows", [names[at]])) as some:  # type: ignore[type-var]
            return next(some, [None])[0]

    selection.conventions |= {m.name: (None, "point") for m in stored.measures} | {
        column.name: (column.time_format, column.decimal_mark) for column in stored.columns
    }
    selection.bind(names, len(names), (0, 1), bundle.name, sample)
    selection.mirrored = bundle.has("rows") and bundle.manifest["rows"]["mirrored"]
    return names


def _pieces(bundle: Bundle, request: Request) -> Iterator[Piece]:
    """The names are checked at once, and the rows are read as the pieces are asked for."""
    selection = request.selection
    names = _bind(bundle, selection) if selection else []
    needed = [names[at] for at in selection.positions if at > 2] if selection else []
    columns = bundle.manifest["rows"]["columns"] if bundle.has("rows") else ()
    textual = {at for at, column in enumerate(columns, 3) if column["textual"]}

    def batches(columns: list[str]) -> Iterator[RowBatch]:
        if bundle.has("rows"):
            return row_batches(bundle, columns)
        arcs = numbered(read_pairs(bundle, "arcs"))
        return (RowBatch(edges, np.arange(len(edges)) + at + 1, []) for at, edges in arcs)

    def select(labels: np.ndarray, numbers: np.ndarray, values: list[Any]) -> Iterator[Piece]:
        if selection is None:
            return iter([Piece(labels)])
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
        return chosen.pieces([narrowed(labels) if labels.dtype == np.uint8 else labels])

    def pieces() -> Iterator[Piece]:
        labels, declared = read_labels(bundle), declares_vertices(bundle)
        ends = labels.take(endpoints(flipped(batch.edges) for batch in batches([])), 0)
        extra = labels.take((ids.repeat(2) for ids in _extra(bundle, declared)), 0)
        labels.delete()
        with closing(_RowCursor(batches(needed))) as cursor:
            for pairs in _pairs(ends):
                for rows in cursor.beside(pairs):
                    yield from select(*rows)
        for pairs in _pairs(extra):
            if declared:
                yield Piece(pairs, "vertices")
            else:
                yield from select(pairs, np.zeros(pair_count(pairs), np.int64), [])

    return pieces()


def _extra(bundle: Bundle, declared: bool) -> Iterator[np.ndarray]:
    """The declared vertices, or else those whose only rows were loops that the store lacks."""
    machine, n = bundle.machine, bundle.manifest["graph"]["vertices"]
    if declared:
        yield from counting(0, n, machine.chunk)
    elif not bundle.has("rows") and bundle.manifest["graph"]["loops"]:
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
    """Hands out the numbers and values of batches, beside the labels of their rows."""

    def __init__(self, batches: Iterator[RowBatch]) -> None:
        self._batches = batches
        self._rest: list[Any] = [()]

    def beside(self, labels: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, list[Any]]]:
        """Parts of ``labels`` with their rows. Small batches are joined, but wide ones are not."""
        import pyarrow as pa

        starts = (
            offsets_of(labels)[::2] if labels.dtype == np.uint8 else range(0, len(labels) + 1, 2)
        )
        done, count = 0, len(starts) - 1
        while done < count:
            parts, size, first = [], 0, done
            while done < count and size < 2 * _BATCH_BYTES:
                if not len(self._rest[0]):
                    batch = next(self._batches)
                    self._rest = [batch.numbers, *batch.values]
                parts.append([column[: count - done] for column in self._rest])
                self._rest = [column[count - done :] for column in self._rest]
                done += len(parts[-1][0])
                size += sum(column.nbytes for column in parts[-1][1:])
            numbers, *values = zip(*parts, strict=True)
            columns = [pa.concat_arrays(column) for column in values]
            yield labels[starts[first] : starts[done]], np.concatenate(numbers), columns

    def close(self) -> None:
        getattr(self._batches, "close", lambda: None)()
