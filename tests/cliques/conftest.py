from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from emgraph.cliques.attributes import VertexAttributes
from emgraph.cliques.query import Attributes, CliqueQuery
from emgraph.cliques.ranges import search_between
from emgraph.cliques.search import CliqueSearch
from emgraph.cliques.subgraphs.batch import Room
from emgraph.cliques.subgraphs.calls import CliqueTally
from emgraph.edges.simple_graph import from_pairs
from emgraph.external import Machine, Model, Run
from emgraph.ordering import orient
from emgraph.running.reduction import reduce_by_key
from emgraph.running.root_search import Cut, Finished
from emgraph.running.runner import Runner


class Subject:
    """A NetworkX graph on 0 … n − 1, or its edges, on a machine and searched in its own numbers."""

    def __init__(self, machine, graph, order, attributes):
        self.machine = machine
        with Machine() as roomy:  # ordering in a few blocks of memory is slow, and tested elsewhere
            if isinstance(graph, np.ndarray):
                edges = from_pairs(roomy, graph, int(graph.max()) + 1)
            else:
                edges = from_pairs(roomy, np.array(list(graph.edges), np.uint32), len(graph))
            oriented = orient(edges, order)
            runs = {name: run for name, run in vars(oriented).items() if isinstance(run, Run)}
            copies = {name: machine.store(run.scan(), run.dtype) for name, run in runs.items()}
        self.oriented = replace(oriented, machine=machine, **copies)
        self.order = self.oriented.order.read().tolist()
        self.ranks = self.oriented.ranks.read().tolist()
        self.attributes = None
        if attributes is not None:
            pairs = sorted(self.ranks[v] << 32 | a for v, held in attributes.items() for a in held)
            count = 1 + max((a for held in attributes.values() for a in held), default=-1)
            self.attributes = Attributes(machine.store([np.array(pairs, np.uint64)]), count)

    def query(self, containing=(), **options):
        ranks = tuple(self.ranks[v] for v in containing)
        return CliqueQuery(containing=ranks, attributes=self.attributes, **options)

    def steps(self, listing=True, start=0, stop=None, checkpoints=False, **options):
        query = self.query(**options)
        if query.largest:
            return self.largest(query, "list" if listing else "count")
        ends = start, self.oriented.vertex_count if stop is None else stop
        start, stop = (end if isinstance(end, Cut) else Cut(end) for end in ends)
        product = "list" if listing else "count"
        return search_between(self.oriented, query, start, stop, product, checkpoints)

    def largest(self, query, product):
        """The largest cliques take a pass of their own, which the runner arranges."""
        graph = SimpleNamespace(oriented=self.oriented, label_type="int64")
        attributes = self.attributes and VertexAttributes(
            self.attributes, SimpleNamespace(type="int64")
        )
        search = CliqueSearch(graph, query, attributes, product == "credit")
        return Runner(search, None, {})._found(listing=product != "count")

    def decode(self, rows):
        """Sorted tuples, each paired with its attributes if there are any."""
        ids = np.split(rows.ids, rows.offsets[1:-1])
        cliques = [tuple(sorted(self.order[rank] for rank in row)) for row in ids]
        if rows.tags is None:
            return cliques
        tags = np.split(rows.tags.ids, rows.tags.offsets[1:-1])
        return [(clique, tuple(row.tolist())) for clique, row in zip(cliques, tags, strict=True)]

    def cliques(self, **options):
        """The sorted cliques. The tally must match them, and all memory must be given back."""
        found, sizes, self.last = [], Counter(), CliqueTally()
        available = self.machine.budget.available
        for step in self.steps(**options):
            if isinstance(step, Finished):
                self.last += step.tally
            else:
                found += self.decode(step)
                sizes.update(np.diff(step.offsets).tolist())
        assert self.last.histogram == sizes
        assert self.machine.budget.available == available
        return sorted(found)

    def membership(self, checkpoints=False, **options):
        """[cliques, largest size] by rank."""
        n, query = self.oriented.vertex_count, self.query(**options)
        found = search_between(self.oriented, query, Cut(0), Cut(n), "credit", checkpoints)
        if query.largest:
            found = self.largest(query, "credit")
        credits = (item for item in found if not isinstance(item, Finished))
        with reduce_by_key(self.machine, credits, n, ["sum", "greatest"]).table as table:
            return table.read()[:, :: table.width // 2].tolist()

    def tally(self, **options):
        return sum((step.tally for step in self.steps(listing=False, **options)), CliqueTally())


@pytest.fixture
def subject(tmp_path):
    with ExitStack() as machines:

        def make(graph, model=None, threads=2, order="auto", attributes=None):
            model = None if model is None else Model(*model)
            machine = machines.enter_context(Machine(model, threads=threads, tmp_dir=tmp_path))
            return Subject(machine, graph, order, attributes)

        yield make


@pytest.fixture
def all_hubs(monkeypatch):
    """Leave batches so little room that any call with a few columns is split on disk."""
    room_of = Room.of
    monkeypatch.setattr(Room, "of", lambda *arguments: room_of(*arguments)._replace(capacity=30))
