"""The queries for a degeneracy ordering and for core numbers."""

from collections import Counter
from functools import partial

from emgraph.api.options import ORDERING
from emgraph.api.queries.edges import Edges
from emgraph.api.query import ROWS, Answer, Query
from emgraph.api.results import Cores, Ordering
from emgraph.ordering.core_numbers import core_rows
from emgraph.page.choosing import dense_part
from emgraph.page.digests import Leaders, first_rows
from emgraph.page.findings import CorePicture, Findings
from emgraph.page.neighbourhoods import edges_among
from emgraph.quantities import counted
from emgraph.store.labelling import vertex_rows
from emgraph.writing import Target


class Order(Query):
    name = "order"
    help = "Print a degeneracy ordering, first removed first."
    options = ORDERING
    tabbed_forms = (ROWS,)

    def rows(self) -> Ordering:
        oriented = self.context.oriented(self.ordering)
        labels = partial(self.context.dataset.ranked_labels, self.ordering)
        result = self.result(Ordering, self.layout("vertex"), lambda: vertex_rows(labels()))
        result.method = self.ordering.method
        result.delta, result.rounds = oriented.delta, oriented.rounds
        return result

    def answer(self, form: str, target: Target) -> Answer:
        rows = self.rows().write(target)
        return Answer(f"an order of {counted(rows, 'vertex', 'vertices')}", "written", rows)


class CoreNumbers(Query):
    name = "cores"
    help = "Print each vertex's core number."
    tabbed_forms = (ROWS,)

    def rows(self) -> Cores:
        dataset, layout = self.context.dataset, self.layout("vertex", "core")
        peeling = dataset.peeling
        result = self.result(Cores, layout, lambda: core_rows(peeling, dataset.labels))
        result.degeneracy = max(peeling.cores, default=0)
        self.context.sections["cores"] = {"degeneracy": result.degeneracy}
        return result

    def answer(self, form: str, target: Target) -> Answer:
        cores = self.rows()
        rows = cores.write(target)
        summary = f"{counted(rows, 'core number')}, degeneracy {cores.degeneracy:,}"
        return Answer(summary, "written", rows)

    def findings(self) -> Findings:
        dataset, cores, pictures = self.context.dataset, self.rows(), []
        counts: Counter[int] = Counter()
        leaders, core = cores._digest(partial(Leaders.of, histogram=counts)), cores.degeneracy
        if core:
            vertices = dense_part(
                Edges(self.context, {"min_core": core}).rows()._digest(first_rows)
            )
            edges = edges_among(dataset.edge_set, dataset.labels, vertices)
            pictures.append(CorePicture(core, counts[core], vertices, edges))
        return Findings(
            title=f"Cores, of degeneracy {core:,}",
            noun="vertex",
            measure="core number",
            histogram=dict(sorted(counts.items())),
            leaders=leaders.top,
            leaders_by=f"core number, which is {core:,} for {counts[core]:,} of them",
            pictures=pictures,
            pictures_title="The innermost core",
        )
