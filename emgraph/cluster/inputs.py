"""A query's inputs on shared storage: written by the client, and read by each worker."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

from emgraph.cliques import Attributes, Query
from emgraph.cluster.tasks import Job, Product
from emgraph.external import Machine, Run
from emgraph.ordering import Oriented
from emgraph.ordering.stored import read_ordering, write_ordering
from emgraph.queries.clique_search import CliqueSearch
from emgraph.queries.dataset import tables_key
from emgraph.store import tables
from emgraph.store.bundle import Bundle, new_bundle
from emgraph.store.labels import LabelTable


class Inputs(NamedTuple):
    """``labels`` are by rank, and ``tag_labels`` name the attributes."""

    oriented: Oriented
    query: Query
    labels: LabelTable | None
    tag_labels: LabelTable | None


def share(search: CliqueSearch, query: Query, product: Product, folder: Path) -> Job:
    """Write into ``folder``, that of the run's attempts, what workers need and no store holds."""
    dataset, machine = search.dataset, search.dataset.machine
    ordering = dataset.ordering_bundles.get(search.ordering)
    if ordering is None:
        with new_bundle(machine, folder / "ordering") as writer:
            write_ordering(writer, search.oriented, search.ordering)
        ordering = Bundle(machine, folder / "ordering")
    labels = attributes = None
    if product == "parquet":
        labels = _write_labels(folder / "labels", dataset.ranked_labels(search.ordering))
    if search.attributes is not None:
        pairs = search.attributes.attributes.pairs
        attributes = _write_labels(folder / "attributes", search.attributes.labels, pairs)
    return Job(
        product,
        asdict(replace(query, attributes=None)),
        str(ordering.path),
        tables_key(ordering, "order", "oriented"),
        labels,
        attributes,
        str(folder),
        machine.memory,
        (machine.model.M, machine.model.B, machine.model.D),
        machine.budget.modelled,
    )


def _write_labels(path: Path, labels: LabelTable, pairs: Run | None = None) -> str:
    machine = labels.run.machine
    with machine.phase("store"), new_bundle(machine, path) as writer:
        writer.manifest["graph"] = {"label_type": labels.type, "vertices": labels.count}
        tables.write_labels(writer, labels)
        if pairs is not None:
            tables.write_pairs(writer, "arcs", ("rank", "attribute"), pairs.scan())
    return str(path)


def read_inputs(job: Job, machine: Machine) -> Inputs:
    ordering = Bundle(machine, Path(job.ordering))
    if not ordering.has("order") or tables_key(ordering, "order", "oriented") != job.ordering_key:
        ordering.damaged("it is not the one that the client opened")
    oriented, query, labels, tag_labels = read_ordering(ordering), Query(**job.query), None, None
    with machine.phase("read"):
        if job.labels is not None:
            labels = tables.read_labels(Bundle(machine, Path(job.labels)))
        if job.attributes is not None:
            bundle = Bundle(machine, Path(job.attributes))
            tag_labels = tables.read_labels(bundle)
            pairs = machine.store(tables.read_pairs(bundle, "arcs"))
            query = replace(query, attributes=Attributes(pairs, tag_labels.count))
    return Inputs(oriented, query, labels, tag_labels)
