"""Where a dataset comes from: a store, a work directory that has it, or a new import."""

import os
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from emgraph.api.dataset import AFRESH, Dataset, intact_bundle
from emgraph.errors import InputError, UsageError
from emgraph.external import Machine
from emgraph.external.duck import charge_for_expressions
from emgraph.quantities import counted
from emgraph.reading.columns.roles import may_hold_times
from emgraph.reading.pieces import Reading, Source
from emgraph.reading.quoting import shown
from emgraph.reading.sources import open_source, source_bytes, source_files
from emgraph.running.work_dir import WorkDir
from emgraph.store.bundle import Bundle, is_bundle
from emgraph.store.importing import Imported, import_graph
from emgraph.store.reselection import (
    declares_vertices,
    filtered_source,
    serves_as_stored,
    wanted_payload,
)
from emgraph.store.shaping import Shaping
from emgraph.store.two_mode import PREFIXES, no_sides

_GRAPH_TABLES = ("vertices", "arcs", "rows")
_REMEMBERED = ("typed_text", "text_labels", "prefixes")
"""The facts about the input that still hold when its store is read."""
_FOR_DEFINED_ENDS = ("columns", "skip_missing")
"""The options for reading that apply to a store too, if ``define`` gives it new columns."""


def open_dataset(
    machine: Machine,
    source: Any,
    reading: dict[str, Any],
    selecting: dict[str, Any],
    shaping: Shaping,
    work: WorkDir | None,
) -> Dataset:
    """Open a store, resume from the work directory, or import ``source``.

    ``reading`` has the options for reading files, and ``selecting`` those of ``selection_of``.
    If its ``seeking`` is not None, even if it is empty, the query reads the rows, and the simple
    graph is built only on demand.
    """
    lazy = selecting.get("seeking") is not None
    selecting = selecting | {"seeking": selecting.get("seeking") or None}
    shaping.check(selecting)
    options = repr(reading | {k: v for k, v in selecting.items() if v is not None} | shaping.key)

    def imported(pieces: Source, size: int | None = None) -> Imported:
        return import_graph(machine, shaping.before_numbering(pieces), size, lazy)

    def shaped(importing: Callable[[], Imported]) -> Dataset:
        kept = _kept_import(machine, work, inputs)
        return kept or Dataset.of_import(shaping.after_numbering(importing()), lazy)

    inputs: Any = None
    if _is_store(source):
        store, described = _open_store(machine, Path(source), reading, selecting)
        if shaping.sides_option is None and serves_as_stored(store, selecting):
            dataset = Dataset.of_store(store, wanted_payload(store, selecting))
            dataset.facts["input"] = asdict(described)
            if shaping.changes(dataset.facts["graph"]["label_type"]):
                inputs = [store.manifest["checksum"], options]
                dataset = shaped(dataset.as_imported)
        else:
            _check_sides(store, described, shaping.sides_option)
            inputs = [store.manifest["checksum"], options]
            ends = {name: reading.get(name) for name in _FOR_DEFINED_ENDS}
            pieces = filtered_source(store, described, selecting | ends)
            dataset = shaped(partial(imported, pieces))
    else:
        two_mode = shaping.sides_option is not None
        pieces = open_source(source, machine, **reading, **selecting, two_mode=two_mode)
        if work is not None and (files := _fingerprint(source)):
            inputs = [files, options]
        dataset = shaped(partial(imported, pieces, source_bytes(source)))
    if selecting.get("where") or selecting.get("define"):
        charge_for_expressions(machine.budget)
    if work is not None:
        dataset.work = work
        dataset.store = dataset.store or dataset.save(work.root / "graph", None)
        if work.begin(inputs, dataset.store.key(*_GRAPH_TABLES)):
            dataset.facts["input"]["warnings"].append(AFRESH)
    second = _SecondReading(source, dataset.facts["graph"])

    def reopen(seeking: dict[str, Any], missing: list[str]) -> Dataset:
        again = selecting | {"seeking": seeking}
        shaping.check(again)
        inner = WorkDir(work.entry("rows", options, seeking)) if work and work.is_ours else None
        dataset = open_dataset(machine, second.source(missing), reading, again, shaping, inner)
        return second.checked(dataset, missing)

    dataset.reopen = reopen
    return dataset


def _kept_import(machine: Machine, work: WorkDir | None, inputs: Any) -> Dataset | None:
    """The import that the work directory has of ``inputs``, if it has one and that is whole."""
    if work is not None and work.holds(inputs):
        kept = intact_bundle(machine, work.root / "graph")
        if kept and kept.key(*_GRAPH_TABLES) == work.state["graph"]:
            return Dataset.of_store(kept, wanted_payload(kept, {}))
    return None


def _fingerprint(source: Any) -> list[list[Any]] | None:
    """What changes when the files of ``source`` do, or None if it is not made of files."""
    if (files := source_files(source)) is None:
        return None
    stats = ((file, file.stat()) for file in files)
    return [[os.path.realpath(f), s.st_size, s.st_mtime_ns, s.st_ctime_ns] for f, s in stats]


def _is_store(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and is_bundle(Path(source))


def _open_store(
    machine: Machine, path: Path, reading: dict[str, Any], selecting: dict[str, Any]
) -> tuple[Bundle, Reading]:
    store = Bundle(machine, path).verify()
    if "graph" not in store.manifest:
        store.damaged("it holds an ordering but no graph")
    remembered = {
        key: value for key, value in store.manifest["input"].items() if key in _REMEMBERED
    }
    described = Reading(
        str(path), "store", declares_vertices=declares_vertices(store), **remembered
    )
    if selecting.get("define"):
        reading = reading | dict.fromkeys(_FOR_DEFINED_ENDS)
    if reading["header"] is not None or any(reading.values()):
        described.warn(f"{path} is a stored graph, so the options for reading files do not apply.")
    return store, described


def _check_sides(store: Bundle, described: Reading, option: str | None) -> None:
    """Refuse ``option`` if the store has forgotten which end of a row was in which column."""
    if option is None or described.prefixes == PREFIXES or store.has("rows"):
        return
    if store.manifest["input"].get("symmetric"):
        raise no_sides(store.name, option)
    if loops := store.manifest["graph"]["loops"]:
        raise InputError(
            f"{store.name}: the import dropped {counted(loops, 'row')} with the same value in both "
            f"columns, which {option} needs.\nImport the graph again with {option}."
        )


class _SecondReading:
    """Holds on to a source, in case a query needs columns that the first reading did not keep.

    Only files are held, and frames that seem to have times. Other objects are not kept alive.
    """

    _CHANGED = ", and its input has changed since"

    def __init__(self, source: Any, counts: dict[str, Any]) -> None:
        self._fingerprint, self._counts = _fingerprint(source), counts
        self._source = source if self._fingerprint or may_hold_times(source) else None

    def source(self, missing: list[str]) -> Any:
        """The source as it was, or else an error that says how to keep what is ``missing``."""
        if self._source is None:
            raise _not_kept(missing, "")
        if _fingerprint(self._source) != self._fingerprint:
            raise _not_kept(missing, self._CHANGED)
        return self._source

    def checked(self, again: Dataset, missing: list[str]) -> Dataset:
        """A frame has no fingerprint, so compare the sizes of its two readings."""
        if any(again.facts["graph"][key] != self._counts[key] for key in ("vertices", "rows")):
            again.close()
            raise _not_kept(missing, self._CHANGED)
        return again


def _not_kept(missing: list[str], cause: str) -> UsageError:
    """``missing`` has roles, which are "time" and "amount", and the names of other columns."""
    roles = [name for name in missing if name in ("time", "amount")]
    columns = [name for name in missing if name not in roles]
    needs = [f"each row's {' and '.join(roles)}"] * bool(roles)
    needs += [f"the column {shown(name)}" for name in columns]
    keywords = [f'{role}="COLUMN"' for role in roles] + [f'keep="{",".join(columns)}"'] * bool(
        columns
    )
    options = [f"--{role}" for role in roles] + ["--keep"] * bool(columns)
    return UsageError(
        f"rings need {' and '.join(needs)}, which the graph did not keep{cause}.\n"
        f"Load it with load(..., {', '.join(keywords)}), or give {' and '.join(options)}."
    )
