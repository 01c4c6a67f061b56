"""An ordering, with the edges oriented by it, in a bundle."""

from dataclasses import asdict

from emgraph.ordering.orientation import OrderOptions, Oriented, assemble
from emgraph.ordering.permutations import invert
from emgraph.store import tables as stored_tables
from emgraph.store.bundle import Bundle, BundleWriter


def write_ordering(writer: BundleWriter, oriented: Oriented, options: OrderOptions) -> None:
    writer.manifest["ordering"] = {
        "options": asdict(options),
        "delta": oriented.delta,
        "rounds": oriented.rounds,
    }
    with oriented.machine.phase("store", oriented.vertex_count + oriented.edge_count, "rows"):
        stored_tables.write_sequence(writer, "order", ("rank", "id"), oriented.order.scan())
        stored_tables.write_pairs(writer, "oriented", ("earlier", "later"), oriented.edges.scan())


def holds_ordering(bundle: Bundle, options: OrderOptions) -> bool:
    return bundle.manifest.get("ordering", {}).get("options") == asdict(options)


def read_ordering(bundle: Bundle) -> Oriented:
    machine, facts = bundle.machine, bundle.manifest["ordering"]
    with machine.phase("read", bundle.rows("order") + bundle.rows("oriented"), "rows"):
        order = bundle.column("order", 1)
        edges = machine.store(stored_tables.read_pairs(bundle, "oriented"))
        return assemble(facts["options"]["method"], facts["rounds"], edges, order, invert(order))
