"""One graph's data, each part imported, computed or read from a store when it is first needed."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import asdict
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from emgraph.edges.payload import Payload
from emgraph.edges.simple_graph import EdgeSet
from emgraph.edges.table import EdgeTable
from emgraph.errors import InputError, InputWarning
from emgraph.external import Machine
from emgraph.ordering import OrderOptions, Oriented, orient
from emgraph.ordering.exact import peel
from emgraph.ordering.peeling import Peeling
from emgraph.ordering.ranked_graph import RankedGraph
from emgraph.ordering.stored import holds_ordering, read_ordering, write_ordering
from emgraph.running.work_dir import WorkDir
from emgraph.store.bundle import Bundle, new_bundle
from emgraph.store.graph import read_graph, write_graph
from emgraph.store.importing import Imported, interleaved
from emgraph.store.labels import LabelTable
from emgraph.store.rows import read_rows, write_rows
from emgraph.store.tables import read_labels, read_pairs

AFRESH = "the input has changed since the work directory was last used; starting afresh."
"""This warning casts no doubt on how the input was read, so ``strict`` lets it pass."""


class Dataset:
    """What queries read: the labels, the simple graph, the rows and the orderings.

    ``facts`` has the "graph" and "input" sections of the report.
    """

    def __init__(
        self,
        machine: Machine,
        facts: dict[str, Any],
        load_edge_set: Callable[[], EdgeSet],
        scan_pairs: Callable[[], Iterator[np.ndarray]],
        store: "Bundle | None" = None,
    ) -> None:
        self.machine, self.facts, self.store = machine, facts, store
        self.work: WorkDir | None = None
        self.strict = False
        """Whether a warning about how the input was read is an error."""
        self.payload: Payload | None = None
        """The columns of the edge table, if there is one."""
        self.reopen: Callable[[dict[str, Any], list[str]], Dataset] | None = None
        """Reads the source again for what a query seeks. The list says what this reading lacks."""
        self._kept_as: dict[str, str] = facts["input"].get("kept_as", {})
        self._reopened: list[Dataset] = []
        self._load_edge_set, self._scan_pairs = load_edge_set, scan_pairs
        self._edge_set: EdgeSet | None = None
        self._labels: LabelTable | None = None
        self._table: EdgeTable | None = None
        self._orderings: dict[OrderOptions, Oriented] = {}
        self._ordering_bundles: dict[OrderOptions, Bundle] = {}
        self._ranked_labels: dict[OrderOptions, LabelTable] = {}

    @staticmethod
    def of_import(imported: Imported, lazy: bool) -> "Dataset":
        """If ``lazy``, the simple graph is sorted only once a query asks for it."""
        machine = imported.labels.run.machine
        dataset = Dataset(machine, imported.facts, imported.graph, imported.pairs)
        dataset._edge_set = None if lazy else imported.graph()
        dataset._labels, dataset._table = imported.labels, imported.table
        dataset.payload = None if imported.table is None else imported.table.payload
        return dataset

    @staticmethod
    def of_store(store: "Bundle", payload: "Payload | None") -> "Dataset":
        facts = {section: store.manifest[section] for section in ("graph", "input")}
        dataset = Dataset(
            store.machine,
            facts,
            partial(read_graph, store),
            lambda: interleaved(read_pairs(store, "arcs")),
            store,
        )
        dataset.payload = payload
        return dataset

    def as_imported(self) -> Imported:
        """The same data, for a caller that makes another graph of it."""
        return Imported.of_graph(self.edge_set, self.labels, self.table, deepcopy(self.facts))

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
            self._edge_set = self._load_edge_set()
        return self._edge_set

    def pairs(self) -> Iterator[np.ndarray]:
        """Scan the arcs as uint32 ids (source, target, source, ...), without sorting them.

        They come in any order, perhaps with loops and repeats. If the graph is ``symmetric``, a
        pair may stand for both of its arcs.
        """
        return self._scan_pairs() if self._edge_set is None else interleaved(self._edge_set.arcs())

    @property
    def symmetric(self) -> bool:
        """Whether the input declares every edge undirected."""
        return self.facts["input"]["symmetric"]

    def warn(self, message: str) -> None:
        """Warn, once, of a doubt about how the input was read. Under ``strict`` it is an error."""
        known = self.facts["input"]["warnings"]
        if self.strict or message not in known:
            announce(message, self.strict)
            known.append(message)

    def warn_if_text_became_integers(self) -> None:
        """To be called before labels are written in a format that has types."""
        described = self.facts["input"]
        if any(described.get("typed_text", ())) and self.facts["graph"]["label_type"] != "text":
            self.warn(
                f"{described['name']}: the labels are typed as text, but are written as integers "
                "because no label needs to be text.\nTo keep them text, use --label-type text."
            )

    @property
    def table(self) -> "EdgeTable | None":
        """The rows with their kept columns, or None if no column was kept."""
        if self._table is None and self.payload is not None:
            assert self.store is not None
            self._table = read_rows(self.store, self.payload)
        return self._table

    def column_name(self, given: str) -> str | None:
        """The name under which the rows keep the column that the user calls ``given``."""
        names = {name.lower(): name for name in (self.payload.names if self.payload else ())}
        return self._kept_as.get(given) or names.get(given.lower()) or names.get(f"column{given}")

    def _lacking(self, seeking: dict[str, Any]) -> list[str]:
        """The required roles, and the columns, that the rows do not have."""
        roles = [role for role in ("time", "amount") if seeking.get(role)]
        missing = [role for role in roles if not getattr(self.payload, role, None)]
        return missing + [c for c in seeking.get("columns", ()) if self.column_name(c) is None]

    def with_roles(self, seeking: dict[str, Any]) -> "Dataset":
        """This dataset if its rows have all that is sought, or else a second reading's."""
        for dataset in (self, *self._reopened):
            if not (missing := dataset._lacking(seeking)):
                return dataset
        assert self.reopen is not None
        again, described = self.reopen(seeking, missing), self.facts["input"]
        try:
            for message in again.facts["input"]["warnings"]:
                self.warn(message)
        except BaseException:
            again.close()
            raise
        described["choices"] |= again.facts["input"]["choices"]
        described["mixed_units"] = again.facts["input"].get("mixed_units", [])
        again.facts["input"], again.strict = described, self.strict
        self._reopened.append(again)
        return again

    def close(self) -> None:
        """Unlock its work directory, and those of its second readings."""
        for dataset in (self, *self._reopened):
            if dataset.work is not None:
                dataset.work.close()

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
        if self.store is None and self.work is None:
            return orient(self.edge_set, options.method, options.epsilon, options.rounds)
        if self.store is not None and holds_ordering(self.store, options):
            self._ordering_bundles[options] = self.store
        elif self.work is not None:
            path = self.work.entry("order", asdict(options))
            if kept := intact_bundle(self.machine, path):
                self._ordering_bundles[options] = kept
        if options in self._ordering_bundles:
            return read_ordering(self._ordering_bundles[options])
        oriented = orient(self.edge_set, options.method, options.epsilon, options.rounds)
        if self.work is not None and self.work.is_ours:
            with new_bundle(self.machine, path) as writer:
                write_ordering(writer, oriented, options)
            self._ordering_bundles[options] = Bundle(self.machine, path)
        return oriented

    def ranked(self, options: OrderOptions) -> RankedGraph:
        oriented, label_type = self.oriented(options), self.facts["graph"]["label_type"]
        labels = partial(self.ranked_labels, options)
        return RankedGraph(
            oriented, options, label_type, labels, self._ordering_bundles.get(options)
        )

    def ranked_labels(self, options: OrderOptions) -> LabelTable:
        """The labels by rank."""
        if options not in self._ranked_labels:
            order, labels = self.oriented(options).order, self.labels
            with self.machine.phase("write"):
                self._ranked_labels[options] = labels.take(order.scan(), len(order))
        return self._ranked_labels[options]

    def save(self, path: Path, options: OrderOptions | None) -> "Bundle":
        """Store the graph, with the ordering that ``options`` name if there are any."""
        with new_bundle(self.machine, path) as writer:
            write_graph(writer, self.edge_set, self.labels, self.facts)
            if self.table is not None:
                write_rows(writer, self.table)
            if options is not None:
                write_ordering(writer, self.oriented(options), options)
        return Bundle(self.machine, path)


def announce(message: str, strict: bool) -> None:
    """Issue an InputWarning at the user's own call, or if ``strict`` raise an InputError."""
    if strict and message != AFRESH:
        raise InputError(f"{message}\nThis is an error because of --strict.")
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "emgraph":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def intact_bundle(machine: Machine, path: Path) -> "Bundle | None":
    """Kept work that is missing or damaged is simply done again."""
    try:
        return Bundle(machine, path).verify()
    except InputError:
        return None
