"""What lies around a few vertices, from scans of the edges."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from emgraph.edges.packing import ends
from emgraph.edges.simple_graph import EdgeSet
from emgraph.external import sort
from emgraph.external.streams import high_half, low_half, pack
from emgraph.page.findings import CliquePicture, Edge
from emgraph.store.labels import Label, LabelTable

_MEMBERS, _NEIGHBOURS = 20, 10


def clique_pictures(
    graph: EdgeSet, table: LabelTable, cliques: Sequence[list[Label]]
) -> list[CliquePicture]:
    """Each clique with the vertices adjacent to most of it, which form the cliques it overlaps."""
    if not cliques:
        return []
    label_of = _labels_by_id(table, [label for clique in cliques for label in clique])
    id_of = {label: vertex for vertex, label in label_of.items()}
    groups = [np.array([id_of[label] for label in clique], np.uint32) for clique in cliques]
    closest = _closest(graph, groups)
    around = sorted({vertex for shared in closest for vertex in shared})
    if around:
        label_of |= dict(zip(around, table.labels_of(around), strict=True))
    edges = _edges_between(graph, around, list(label_of))
    pictures = []
    for group, shared in zip(groups, closest, strict=True):
        members = _worth_drawing(group.tolist(), shared, edges)
        drawn = {*members, *shared}
        own = [(u, v) for u, v in edges if u in shared and v in drawn]
        pictures.append(
            CliquePicture(
                len(group),
                [label_of[vertex] for vertex in members],
                {label_of[vertex]: count for vertex, count in shared.items()},
                [(label_of[u], label_of[v]) for u, v in own],
            )
        )
    return pictures


def edges_among(graph: EdgeSet, table: LabelTable, labels: list[Label]) -> list[Edge]:
    label_of = _labels_by_id(table, labels)
    edges = _edges_between(graph, list(label_of), list(label_of))
    return [(label_of[u], label_of[v]) for u, v in edges if u < v]


def _labels_by_id(table: LabelTable, labels: list[Label]) -> dict[int, Label]:
    return dict(zip(table.ids_of(labels), labels, strict=True))


def _worth_drawing(
    members: list[int], neighbours: dict[int, int], edges: list[tuple[int, int]]
) -> list[int]:
    """Of a large clique, the members that tell its neighbours apart: those that fewest share."""
    sharers = Counter(v for u, v in edges if u in neighbours)
    ordered = sorted(members, key=sharers.__getitem__)
    if len(ordered) <= _MEMBERS:
        return ordered
    return ordered[: _MEMBERS // 2] + ordered[-_MEMBERS // 2 :]


def _arcs_from(graph: EdgeSet, vertices: Any) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each edge at one of ``vertices``, as that end and the other."""
    for edges in graph.edges():
        graph.machine.advance(0)
        for near, far in (ends(edges), ends(edges)[::-1]):
            chosen = np.isin(near, vertices)
            yield near[chosen], far[chosen]


def _edges_between(graph: EdgeSet, some: list[int], others: list[int]) -> list[tuple[int, int]]:
    found: list[tuple[int, int]] = []
    for near, far in _arcs_from(graph, np.array(some, np.uint32)):
        chosen = np.isin(far, others)
        found += zip(near[chosen].tolist(), far[chosen].tolist(), strict=True)
    return found


def _closest(graph: EdgeSet, groups: list[np.ndarray]) -> list[dict[int, int]]:
    """For each group, the outsiders with most edges into it, and how many.

    A member may be a hub, so the edges are counted by an external sort.
    """

    def keys() -> Iterator[np.ndarray]:
        for near, far in _arcs_from(graph, np.concatenate(groups)):
            for number, group in enumerate(groups):
                outsiders = far[np.isin(near, group) & ~np.isin(far, group)]
                yield pack(np.full(len(outsiders), number, np.uint32), outsiders)

    best: list[list[tuple[int, int]]] = [[] for _ in groups]
    with sort(graph.machine, keys()) as ordered:
        for distinct, counts in _run_lengths(ordered.scan()):
            for number in np.unique(high_half(distinct)).tolist():
                own = np.flatnonzero(high_half(distinct) == number)
                own = own[np.argsort(-counts[own], kind="stable")[:_NEIGHBOURS]]
                found = zip(low_half(distinct[own]).tolist(), counts[own].tolist(), strict=True)
                best[number] = sorted([*best[number], *found], key=lambda pair: -pair[1])
                del best[number][_NEIGHBOURS:]
    return list(map(dict, best))


def _run_lengths(chunks: Iterator[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The distinct keys of a sorted stream, and their counts. A run may cross chunks."""
    unfinished = np.zeros(0, np.uint64)
    for chunk in chunks:
        keys = np.concatenate([unfinished, chunk])
        last = np.searchsorted(keys, keys[-1])
        yield np.unique(keys[:last], return_counts=True)
        unfinished = keys[last:]
    yield np.unique(unfinished, return_counts=True)
