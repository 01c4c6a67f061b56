"""One graph's data, each part imported, computed or read from a store when it is first needed."""

import os
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from emgraph.errors import InputError
from emgraph.external import Machine
from emgraph.formats.pieces import Reading
from emgraph.formats.reading import open_source, source_bytes, source_files
from emgraph.ordering import OrderOptions, Oriented, orient
from emgraph.ordering.exact import Peeling, peel
from emgraph.ordering.stored import holds_ordering, read_ordering, write_ordering
from emgraph.queries.work_dir import WorkDir, fingerprint, key_of
from emgraph.store.bundle import Bundle, is_bundle, new_bundle
from emgraph.store.edges import EdgeSet
from emgraph.store.importing import import_graph
from emgraph.store.labels import LabelTable
from emgraph.store.stored import read_graph, write_graph
from emgraph.store.tables import read_labels


class Dataset:
    """``facts`` has the "graph" and "input" sections of the report."""

    def __init__(
        self,
        machine: Machine,
        facts: dict[str, Any],
        edge_set: EdgeSet | None = None,
        store: Bundle | None = None,
    ) -> None:
        self.machine, self.facts, self.store = machine, facts, store
        self.work: WorkDir | None = None
        self.ordering_bundles: dict[OrderOptions, Bundle] = {}
        """Where each ordering that was read or kept lies on disk."""
        self._edge_set = edge_set
        self._labels = None if edge_set is None else edge_set.labels
        self._orderings: dict[OrderOptions, Oriented] = {}
        self._ranked_labels: dict[OrderOptions, LabelTable] = {}

    @staticmethod
    def of_store(store: Bundle) -> "Dataset":
        if "graph" not in store.manifest:
            store.damaged("it holds an ordering but no graph")
        facts = {section: store.manifest[section] for section in ("graph", "input")}
        return Dataset(store.machine, facts, store=store)

    @property
    def labels(self) -> LabelTable:
        if self._labels is None:
            assert self.store is not None
            with self.machine.phase("read", self.facts["graph"]["vertices"], "labels"):
                self._labels = read_labels(self.store)
        return self._labels

    @property
    def edge_set(self) -> EdgeSet:
        if self._edge_set is None:
            assert self.store is not None
            self._edge_set = read_graph(self.store, self.labels)
        return self._edge_set

    @cached_property
    def peeling(self) -> Peeling:
        graph = self.edge_set
        with self.machine.phase("cores", graph.vertex_count, "vertices"):
            return peel(graph)

    def oriented(self, options: OrderOptions) -> Oriented:
        if options not in self._orderings:
            self._orderings[options] = self._find_ordering(options)
        return self._orderings[options]

    def _find_ordering(self, options: OrderOptions) -> Oriented:
        if self.store is not None and holds_ordering(self.store, options):
            self.ordering_bundles[options] = self.store
        elif self.work is not None:
            path = self.work.entry("order", asdict(options))
            if kept := _intact_bundle(self.machine, path):
                self.ordering_bundles[options] = kept
        if options in self.ordering_bundles:
            return read_ordering(self.ordering_bundles[options])
        oriented = orient(self.edge_set, options.method, options.epsilon, options.rounds)
        if self.work is not None:
            with new_bundle(self.machine, path) as writer:
                write_ordering(writer, oriented, options)
            self.ordering_bundles[options] = Bundle(self.machine, path)
        return oriented

    def ranked_labels(self, options: OrderOptions) -> LabelTable:
        """The labels by rank."""
        if options not in self._ranked_labels:
            order, labels = self.oriented(options).order, self.labels
            with self.machine.phase("write"):
                self._ranked_labels[options] = labels.take(order.scan(), len(order))
        return self._ranked_labels[options]

    def save(self, path: Path, options: OrderOptions | None) -> Bundle:
        """Store the graph, with the ordering that ``options`` name if there are any."""
        with new_bundle(self.machine, path) as writer:
            write_graph(writer, self.edge_set, self.facts)
            if options is not None:
                write_ordering(writer, self.oriented(options), options)
        return Bundle(self.machine, path)


def tables_key(bundle: Bundle, *tables: str) -> str:
    """A hash of what the bundle's ``tables`` hold."""
    return key_of([bundle.manifest["tables"][table] for table in tables])


def _intact_bundle(machine: Machine, path: Path) -> Bundle | None:
    """Kept work that is missing or damaged is simply done again."""
    try:
        return Bundle(machine, path).verify()
    except InputError:
        return None


def open_dataset(
    machine: Machine, source: Any, reading: dict[str, Any], work: WorkDir | None
) -> Dataset:
    """Open a store, resume from the work directory, or import ``source`` as ``reading`` says."""
    inputs = None
    if isinstance(source, str | os.PathLike) and is_bundle(Path(source)):
        dataset = _open_store(machine, Path(source), reading)
    else:
        pieces = open_source(source, machine, **reading)
        if work is not None and (files := fingerprint(source_files(source))):
            inputs = [files, repr(reading)]
        if work is not None and (kept := _kept_import(machine, work, inputs)):
            dataset = Dataset.of_store(kept)
        else:
            edge_set, facts = import_graph(machine, pieces, source_bytes(source))
            dataset = Dataset(machine, facts, edge_set)
    if work is not None:
        dataset.work = work
        dataset.store = dataset.store or dataset.save(work.root / "graph", None)
        if work.begin(inputs, tables_key(dataset.store, "vertices", "arcs")):
            dataset.facts["input"]["warnings"].append(
                "the input has changed since the work directory was last used; starting afresh."
            )
    return dataset


def _open_store(machine: Machine, path: Path, reading: dict[str, Any]) -> Dataset:
    dataset = Dataset.of_store(Bundle(machine, path).verify())
    described = Reading(str(path), "store")
    if reading["header"] is not None or any(reading.values()):
        described.warnings.append(
            f"{path} is a stored graph, so the options for reading files do not apply."
        )
    dataset.facts["input"] = asdict(described)
    return dataset


def _kept_import(machine: Machine, work: WorkDir, inputs: Any) -> Bundle | None:
    kept = _intact_bundle(machine, work.root / "graph") if work.holds(inputs) else None
    return kept if kept and tables_key(kept, "vertices", "arcs") == work.state["graph"] else None
