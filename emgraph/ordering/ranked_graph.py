"""An oriented graph with its labels: what a search by rank needs, here or on a worker."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from emgraph.external import Machine
from emgraph.ordering.orientation import OrderOptions, Oriented
from emgraph.ordering.stored import read_ordering, write_ordering
from emgraph.store.bundle import Bundle, new_bundle
from emgraph.store.labels import LabelTable
from emgraph.store.tables import read_labels, share_labels


class RankedGraph(NamedTuple):
    """``labels()`` are by rank. ``bundle`` is where the ordering lies on disk, if it does."""

    oriented: Oriented
    options: OrderOptions
    label_type: str
    labels: Callable[[], LabelTable]
    bundle: "Bundle | None"

    def key(self) -> str:
        """Changes when the ordering does. With a work directory, an ordering is always on disk."""
        assert self.bundle is not None
        return self.bundle.key("order")

    def stores(self) -> list[Path]:
        return [] if self.bundle is None else [self.bundle.path]

    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        machine, bundle = self.oriented.machine, self.bundle
        if bundle is None:
            with new_bundle(machine, folder / "ordering") as writer:
                write_ordering(writer, self.oriented, self.options)
            bundle = Bundle(machine, folder / "ordering")
        return {
            "ordering": str(bundle.path),
            "key": bundle.key("order", "oriented"),
            "options": asdict(self.options),
            "label_type": self.label_type,
            "labels": share_labels(folder / "labels", self.labels()) if labels else None,
        }

    @staticmethod
    def reopen(machine: Machine, shared: dict[str, Any]) -> "RankedGraph":
        bundle = Bundle(machine, Path(shared["ordering"]))
        if not bundle.has("order") or bundle.key("order", "oriented") != shared["key"]:
            bundle.damaged("it is not the one that the client opened")
        oriented, options = read_ordering(bundle), OrderOptions(**shared["options"])
        with machine.phase("read"):
            labels = shared["labels"] and read_labels(Bundle(machine, Path(shared["labels"])))
        return RankedGraph(oriented, options, shared["label_type"], lambda: labels, bundle)
