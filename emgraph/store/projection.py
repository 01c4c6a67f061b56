"""``--project``: join two values of the first column wherever they share a value of the second.

We call the first column's values *members*, and the second's *groups*. The rows are sorted by
group, a join of them with themselves makes each group's pairs, and a second sort merges the pairs
that several groups share. The groups' sizes tell how many pairs there will be before any is made.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from emgraph.edges.degrees import out_degrees
from emgraph.edges.packing import from_endpoints, packed, sources, targets
from emgraph.edges.simple_graph import simple_graph
from emgraph.errors import BudgetError
from emgraph.external import Machine, Run, merge_join, sort
from emgraph.external.distribute import tally
from emgraph.external.model import ITEM_BYTES
from emgraph.external.streams import numbered
from emgraph.quantities import counted, roughly, size
from emgraph.reading.label_arrays import interleaved
from emgraph.reading.quoting import shown
from emgraph.store.dropping import Renumbering, busiest, listed_vertices
from emgraph.store.importing import Imported
from emgraph.store.labels import LabelTable

_SCRATCH_PER_PAIR = 2 * ITEM_BYTES
"""A pair lies in a sorted run, and then among the edges."""


def projected(imported: Imported, listed: LabelTable | None, max_degree: int | None) -> Imported:
    """The graph of the members, less the ``listed`` and the groups of more than ``max_degree``.

    Both columns were numbered together, so one id may be both a member and a group.
    """
    machine, labels, facts = imported.labels.run.machine, imported.labels, imported.facts
    counts, numbering = facts["graph"], imported.numbering
    assert numbering is not None
    with numbering.ids:
        # Each row becomes an edge from its group to its member.
        rows = sort(machine, map(from_endpoints, imported.pairs()), unique=True)
        appearance = numbering.appearance()
    counts.update(loops=0, repeats=counts["rows"] - len(rows))
    members, rows, sizes = _exclude(rows, labels, listed, facts)
    with members.ids, rows, sizes, labels.run:
        most = labels.count if max_degree is None else max_degree
        if max_degree is not None:
            hubs = sum(int(np.count_nonzero(chunk > most)) for chunk in sizes.scan())
            named = busiest(labels, sizes, most)
            counts["hubs"] = {"groups": hubs, "max_degree": max_degree, "busiest": named}
        counts["projected_pairs"] = _count_pairs(labels, sizes, most, facts["input"]["name"])
        with (
            machine.phase("edges", counts["projected_pairs"], "pairs"),
            closing(_pairs(machine, rows, sizes, most)) as pairs,
        ):
            graph, _ = simple_graph(machine, pairs, members.count, symmetric=True)
        graph = graph._replace(appearance=members.appearance(appearance))
        labels = members.labels(labels)
    counts.update(vertices=graph.vertex_count, edges=graph.edge_count, arcs=graph.arc_count)
    typed_text = facts["input"]["typed_text"][0]
    facts["input"].update(symmetric=True, prefixes=None, typed_text=[typed_text] * 2)
    facts["input"].update(declares_vertices=True)
    return Imported.of_graph(graph, labels, None, facts)


def _exclude(
    rows: Run, labels: LabelTable, listed: LabelTable | None, facts: dict[str, Any]
) -> tuple[Renumbering, Run, Run]:
    """New ids for the members that are not listed, their rows, and the size of each group.

    A group that is excluded has the size 0. The ``rows`` that are given are deleted.
    """
    machine, n = rows.machine, labels.count
    marks = tally(machine, [], n) if listed is None else listed_vertices(labels, listed)
    with rows, marks, tally(machine, map(targets, rows.scan()), n) as memberships:
        stays = ((count > 0) & (mark == 0) for count, mark in _together(memberships, marks))
        members = Renumbering(machine, stays)
        renamed = members.looked_up(rows, targets, 1)
        kept = machine.store(packed(sources(old), new[:, 0]) for old, new in renamed)
        sizes = out_degrees(kept, n)
        if listed is not None and _excludes_groups(rows, memberships, marks, listed.count, facts):
            with sizes:
                sizes = machine.store((s * (m == 0) for s, m in _together(sizes, marks)), np.uint32)
    return members, kept, sizes


def _together(*runs: Run) -> Iterator[tuple[np.ndarray, ...]]:
    """The chunks of uint32 runs that have a number for each id, side by side."""
    return zip(*(run.scan() for run in runs), strict=True)


def _excludes_groups(
    rows: Run, memberships: Run, marks: Run, listed: int, facts: dict[str, Any]
) -> bool:
    """Count what is listed, and tell whether listed groups go too, as a shared device should.

    They do unless the columns have a value in common. Then a listed 7 means the member 7, and must
    not take the group 7 with it, even if there happens to be no such member.
    """
    members = groups = shared = 0
    with out_degrees(rows, len(marks)) as sizes:
        for count, group_size, mark in _together(memberships, sizes, marks):
            members += int(np.count_nonzero(mark[count > 0]))
            groups += int(np.count_nonzero(mark[count == 0]))
            shared += int(np.count_nonzero(group_size[count > 0]))
    gone = {"vertices": members, "groups": 0 if shared else groups}
    facts["graph"]["excluded"] = gone | {"listed": listed}
    if shared and groups:
        facts["input"]["warnings"].append(
            f"{facts['input']['name']}: the two columns have values in common, so --exclude-file "
            f"applies to the first alone, and {counted(groups, 'listed value')} of the second "
            "stayed. To drop those, use --where."
        )
    return not shared


def _count_pairs(labels: LabelTable, sizes: Run, most: int, name: str) -> int:
    """The pairs in the groups of at most ``most``. Refuses them if they will not fit on disk."""
    machine, by_bits = sizes.machine, np.zeros(33)
    for chunk in sizes.scan():
        kept = chunk[(chunk > 1) & (chunk <= most)].astype(float)
        bits = np.ceil(np.log2(kept)).astype(int)
        by_bits += np.bincount(bits, kept * (kept - 1) / 2, len(by_bits))
    pairs = int(by_bits.sum())
    needed = pairs * _SCRATCH_PER_PAIR
    if needed <= machine.model.M * ITEM_BYTES or needed <= (free := machine.scratch_free()):
        return pairs
    fitting = np.count_nonzero(by_bits.cumsum() * _SCRATCH_PER_PAIR <= free) - 1
    with machine.store(
        (chunk * (chunk <= most) for chunk in sizes.scan()), np.uint32
    ) as kept_sizes:
        label, members = busiest(labels, kept_sizes, 0)[0]
    raise BudgetError(
        f"{name}: --project would make about {roughly(pairs)} pairs. They need {size(needed)} of "
        f"scratch space, and {size(free)} is free. The value {shown(str(label))} alone joins "
        f"{members:,} vertices.\nLeave out such values with --max-degree {2**fitting}, or name a "
        "larger disk with --tmp-dir."
    )


def _pairs(machine: Machine, rows: Run, sizes: Run, most: int) -> Generator[np.ndarray, None, None]:
    """Each pair of members of each group of at most ``most``, as interleaved ids."""
    wanted = (
        (first + np.flatnonzero((chunk > 1) & (chunk <= most))).astype(np.uint32)
        for first, chunk in numbered(sizes.scan())
    )
    with machine.store(wanted, np.uint32) as groups:
        joined = merge_join(rows, groups, sources, lambda ids: ids)
        kept = machine.store(chunk for chunk, _ in joined)
    with kept:
        for one, other in merge_join(kept, kept, sources, sources):
            rising = one < other
            yield interleaved(targets(one[rising]), targets(other[rising]), np.uint32)
