"""A folder of Parquet tables under a manifest: the container of stored graphs and orderings."""

import json
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, NoReturn

from emgraph.errors import InputError, StorageError, UsageError, storage_errors
from emgraph.external import Machine, Run
from emgraph.external.arrow import to_numpy
from emgraph.external.host import return_free_memory
from emgraph.external.locks import LOCK_FILE, stale_lock_advice, try_lock
from emgraph.store.durable import is_intact, key_of, sync, write_json

FORMAT = "emgraph-store"
VERSION = 2
"""The newest version that we can read. A store without the table "rows" is written as version 1."""
MANIFEST = "manifest.json"
TABLES = ("vertices", "arcs", "appearance", "rows", "order", "oriented")

_GROUPS_PER_PART = 256
_COLUMN_CHUNKS_PER_PART = 4096
"""A reader holds a file's whole footer, which has about 1 kB for each column of each row group."""

_MARK_BYTES = 1024
_READ_BYTES = 1 << 20
_ROWS_PER_READ = 1 << 16


def is_bundle(path: Path) -> bool:
    """Whether ``path`` is a store or the remains of one: any of its files names the format."""
    if not path.is_dir():
        return False
    places = [(path / MANIFEST, 0)]
    places += [(part, -_MARK_BYTES) for table in TABLES for part in (path / table).glob("part-*")]
    for name, offset in places:
        with suppress(OSError), name.open("rb") as file:
            file.seek(max(0, offset and name.stat().st_size + offset))
            if FORMAT.encode() in file.read(_MARK_BYTES):
                return True
    return False


class _CountedFile:
    """A file for PyArrow to read, whose traffic goes into the ledger."""

    closed = False

    def __init__(self, file: Any, meter: Any) -> None:
        self._file, self._meter = file, meter
        self.seek, self.tell = file.seek, file.tell

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self._meter.add(len(data))
        return data


class BundleWriter:
    def __init__(self, machine: Machine, folder: Path) -> None:
        self.machine, self._folder = machine, folder
        self.manifest: dict[str, Any] = {"format": FORMAT, "version": 1, "tables": {}}

    def write_table(self, name: str, schema: Any, groups: Iterable[list[Any]]) -> None:
        """Write a table from its row groups, each a list of Arrow columns."""
        (self._folder / name).mkdir()
        parts: list[dict[str, int]] = self.manifest["tables"].setdefault(name, [])
        groups = iter(groups)
        most = max(1, min(_GROUPS_PER_PART, _COLUMN_CHUNKS_PER_PART // len(schema)))
        while (head := list(islice(groups, 1))) or not parts:
            path = self._folder / name / f"part-{len(parts):05}.parquet"
            some = chain(head, islice(groups, most - 1))
            parts.append(self._write_part(path, schema, some))
        sync(self._folder / name)

    def _write_part(self, path: Path, schema: Any, groups: Iterable[list[Any]]) -> dict[str, int]:
        meter, rows, crc32 = self.machine.ledger.meter("write"), 0, 0
        with path.open("wb") as file:
            for count, data in _as_parquet(self.machine, schema, groups):
                file.write(data)
                meter.add(len(data))
                rows, crc32 = rows + count, zlib.crc32(data, crc32)
                self.machine.advance(count)
        sync(path)
        return {"rows": rows, "bytes": path.stat().st_size, "crc32": crc32}


class _Outbox(list[bytes]):
    """A file for PyArrow to write, which keeps the bytes until they are taken."""

    closed = False
    write = list.append

    def take(self) -> bytes:
        data = b"".join(self)
        self.clear()
        return data


def _as_parquet(
    machine: Machine, schema: Any, groups: Iterable[list[Any]]
) -> Iterator[tuple[int, bytes]]:
    """A Parquet file in pieces, each with its number of rows.

    Another thread encodes each row group while this one makes the next. After a failure that
    thread may still be using the writer, so it is closed only on success.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    numbers, outbox = [field.name for field in schema if pa.types.is_integer(field.type)], _Outbox()
    writer = pq.ParquetWriter(
        outbox,
        schema.with_metadata({"format": FORMAT}),
        compression={name: "none" if name in numbers else "zstd" for name in schema.names},
        use_dictionary=False,
        column_encoding=dict.fromkeys(numbers, "DELTA_BINARY_PACKED"),
        write_statistics=numbers,
        write_page_checksum=True,
        write_batch_size=256,
        memory_pool=pa.system_memory_pool(),
    )

    def encode(batch: Any) -> tuple[int, bytes]:
        writer.write_batch(batch)
        return len(batch), outbox.take()

    batches = (pa.RecordBatch.from_arrays(columns, schema=schema) for columns in groups)
    yield from machine.overlapped(encode, batches)
    writer.close()
    yield 0, outbox.take()


def check_target(path: Path) -> None:
    """Refuse a place for a store unless it is free, an empty folder, or an older store."""
    if not path.absolute().parent.is_dir():
        raise UsageError(f"cannot write {path}: there is no folder {path.parent}.")
    if path.is_dir():
        ours = {MANIFEST, *TABLES, LOCK_FILE, ".DS_Store"} if is_bundle(path) else set()
        if strangers := sorted(set(os.listdir(path)) - ours):
            raise UsageError(
                f"cannot store a graph in {path}: it holds {strangers[0]!r}, which is no part of a "
                "store. Name a new folder."
            )
    elif path.exists():
        raise UsageError(
            f"cannot store a graph in {path}: a store is a folder, and this is a file."
        )


@contextmanager
def new_bundle(machine: Machine, path: Path) -> Iterator[BundleWriter]:
    """Build a bundle beside ``path``, and put it in place only when it is whole."""
    check_target(path)
    real = Path(os.path.realpath(path))
    partial, older = (real.with_name(f".{real.name}.emgraph-{end}") for end in ("partial", "older"))
    with storage_errors(path):
        partial.mkdir(exist_ok=True)
        if (lock := try_lock(partial)) is None:
            advice = stale_lock_advice(partial)
            raise StorageError(f"cannot write {path}: another run is writing it.\n{advice}")
        try:
            for table in TABLES:
                shutil.rmtree(partial / table, ignore_errors=True)
            writer = BundleWriter(machine, partial)
            yield writer
            write_json(partial / MANIFEST, writer.manifest)
            sync(partial)
            if real.exists():
                shutil.rmtree(older, ignore_errors=True)
                real.rename(older)
            partial.rename(real)
            sync(real.parent)
        except BaseException:
            shutil.rmtree(partial, ignore_errors=True)
            raise
        finally:
            if older.exists() and not real.exists():
                older.rename(real)
            shutil.rmtree(older, ignore_errors=True)
            lock.release()


class Bundle:
    """An open bundle, whose manifest is intact and whose files are all there."""

    def __init__(self, machine: Machine, path: Path) -> None:
        self.machine, self.path = machine, path.absolute()
        self.name = str(path)
        try:
            self.manifest: dict[str, Any] = json.loads((path / MANIFEST).read_bytes())
        except OSError as error:
            self.damaged(f"cannot read {MANIFEST}: {error.strerror}")
        except (ValueError, RecursionError):
            self.damaged(f"{MANIFEST} is not JSON")
        if not isinstance(self.manifest, dict) or self.manifest.get("format") != FORMAT:
            self.damaged(f"{MANIFEST} is not a store's manifest")
        version = self.manifest.get("version")
        if isinstance(version, int) and version > VERSION:
            raise InputError(
                f"{path} is a store of format version {version}, from a newer emgraph; this one "
                f"reads up to version {VERSION}. Upgrade emgraph to open it."
            )
        if not is_intact(self.manifest):
            self.damaged(f"{MANIFEST} does not match its checksum")
        for file, part in self._all_parts():
            if not file.is_file():
                self.damaged(f"{file.relative_to(self.path)} is missing")
            if file.stat().st_size != part["bytes"]:
                self.damaged(f"{file.relative_to(self.path)} is not {part['bytes']:,} bytes long")

    def damaged(self, cause: str) -> NoReturn:
        raise InputError(
            f"{self.name}: the store is damaged or incomplete: {cause}.\nImport the graph again."
        ) from None

    def has(self, table: str) -> bool:
        return table in self.manifest["tables"]

    def key(self, *tables: str) -> str:
        """A hash of what those of the ``tables`` that are here hold."""
        return key_of([self.manifest["tables"][table] for table in tables if self.has(table)])

    def rows(self, table: str) -> int:
        return sum(part["rows"] for part in self.manifest["tables"][table])

    def _parts(self, table: str) -> Iterator[tuple[Path, dict[str, int]]]:
        for index, part in enumerate(self.manifest["tables"][table]):
            yield self.path / table / f"part-{index:05}.parquet", part

    def _all_parts(self) -> Iterator[tuple[Path, dict[str, int]]]:
        return chain.from_iterable(self._parts(table) for table in TABLES if self.has(table))

    def verify(self) -> "Bundle":
        """Read every file, and compare it with its checksum."""
        total = sum(part["bytes"] for _, part in self._all_parts())
        with self.machine.phase("verify", total, "B"):
            for path, part in self._all_parts():
                meter, crc32 = self.machine.ledger.meter("read"), 0
                with suppress(OSError), path.open("rb") as file:
                    while data := file.read(_READ_BYTES):
                        crc32 = zlib.crc32(data, crc32)
                        meter.add(len(data))
                        self.machine.advance(len(data))
                if crc32 != part["crc32"]:
                    self.damaged(f"{path.relative_to(self.path)} does not match its checksum")
        return self

    def schema(self, table: str) -> Any:
        import pyarrow.parquet as pq

        path, _ = next(self._parts(table))
        with path.open("rb", buffering=0) as file:
            return pq.read_schema(_CountedFile(file, self.machine.ledger.meter("read")))

    def batches(self, table: str, columns: list[str] | None = None) -> Iterator[list[Any]]:
        """The table's rows, as lists of Arrow columns, no more than a row group at a time."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        for path, part in self._parts(table):
            try:
                with path.open("rb", buffering=0) as file:
                    if os.fstat(file.fileno()).st_size != part["bytes"]:
                        self.damaged("it changed while it was open")
                    counted = _CountedFile(file, self.machine.ledger.meter("read"))
                    reader = pq.ParquetFile(
                        counted, page_checksum_verification=True, pre_buffer=False
                    )
                    for group in range(reader.num_row_groups):
                        for batch in reader.iter_batches(
                            _ROWS_PER_READ, [group], columns, use_threads=False
                        ):
                            self.machine.advance(batch.num_rows)
                            yield batch.columns
            except (OSError, pa.ArrowException) as error:
                self.damaged(f"cannot read {path.relative_to(self.path)}: {error}")
        return_free_memory()

    def column(self, table: str, index: int) -> Run:
        """A uint32 column as a run."""
        return self.machine.store((to_numpy(row[index]) for row in self.batches(table)), "uint32")
