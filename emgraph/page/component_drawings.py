"""The largest and the least dense components: choosing them, and drawing some of each."""

from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from emgraph.components.partition import Partition
from emgraph.components.summary import summary_batches
from emgraph.edges.operators import induced
from emgraph.edges.packing import ends
from emgraph.edges.simple_graph import EdgeSet
from emgraph.external.arrow import to_numpy
from emgraph.page.choosing import PICTURES, dense_part
from emgraph.page.display import html_text
from emgraph.page.drawings import Drawn, draw, segments, text_at
from emgraph.page.findings import Edge
from emgraph.page.neighbourhoods import edges_among
from emgraph.quantities import counted
from emgraph.store.labels import Label, LabelTable

_SAMPLED_EDGES = 5_000
_LAYOUT_ROUNDS = 100
_HALF_WIDTH, _HALF_HEIGHT = 240, 140


class ComponentPicture(NamedTuple):
    """A row of the summary, some of the component's ``vertices``, and the edges ``among`` them."""

    name: Label
    size: int
    edges: int
    density: float
    vertices: list[Label]
    among: list[Edge]
    strong: bool


def component_pictures(
    partition: Partition, graph: EdgeSet, labels: LabelTable, strong: bool
) -> list[ComponentPicture]:
    pictures = []
    for name, size, edges, density in _chosen(partition, graph, labels):
        (member,) = labels.ids_of([name])
        root = int(partition.roots.read(member, member + 1)[0])
        ids = list(map(int, dense_part(_some_edges(partition, graph, root))))
        vertices = labels.labels_of(ids or [member])
        among = edges_among(graph, labels, vertices)
        pictures.append(ComponentPicture(name, size, edges, density, vertices, among, strong))
    return pictures


def _chosen(partition: Partition, graph: EdgeSet, labels: LabelTable) -> list[tuple[Any, ...]]:
    """The summary's first rows, and the least dense of the others. A lone vertex comes last."""
    largest: list[tuple[Any, ...]] = []
    sparsest: list[tuple[Any, ...]] = []
    for batch in summary_batches(partition, labels, graph.edges):
        first = range(min(len(batch), PICTURES // 2 - len(largest)))
        sparse = np.argsort(to_numpy(batch["density"]), kind="stable")[:PICTURES].tolist()
        rows = {at: tuple(column[at].as_py() for column in batch) for at in (*first, *sparse)}
        largest += (rows[at] for at in first)
        sparsest += (rows[at] for at in sparse if at not in first)
        sparsest = sorted(sparsest, key=lambda row: row[3])[: PICTURES // 2]
    return [row for row in largest + sparsest if row[1] > 1] or largest[:1]


def _some_edges(partition: Partition, graph: EdgeSet, root: int) -> list[Any]:
    found: list[tuple[int, int]] = []
    inside = induced(graph.machine, graph.edges, partition.roots, lambda roots: roots == root)
    with closing(inside):  # type: ignore[type-var]
        for edges in inside:
            some = ends(edges[: _SAMPLED_EDGES - len(found)])
            found += zip(*(column.tolist() for column in some), strict=True)
            if len(found) == _SAMPLED_EDGES:
                break
    return found


def _layout(n: int, edges: list[tuple[int, int]]) -> np.ndarray:
    """Places whose distances follow those in the graph, by stress majorisation from a circle."""
    distances = np.where(np.eye(n), 0.0, np.inf)
    for u, v in edges:
        distances[u, v] = distances[v, u] = 1
    for middle in range(n):
        distances = np.minimum(distances, distances[:, middle, None] + distances[middle])
    distances = np.minimum(distances, distances[np.isfinite(distances)].max() + 1)
    places = np.exp(2j * np.pi * np.arange(n) / n)
    for _ in range(_LAYOUT_ROUNDS):
        places = (distances * np.exp(1j * np.angle(places[:, None] - places))).mean(axis=1)
        places -= places.mean()
    places *= np.exp(-0.5j * np.angle((places**2).sum()))  # Lay the long axis level.
    points = np.stack([places.real, places.imag], axis=1)
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return points * [_HALF_WIDTH, _HALF_HEIGHT] / np.maximum(points.max(axis=0), 0.5)


@draw.register
def _component(component: ComponentPicture) -> Drawn:
    number = {label: at for at, label in enumerate(component.vertices)}
    edges = [(number[u], number[v]) for u, v in component.among]
    places = [(x, y) for x, y in _layout(len(number), edges).tolist()]
    style = "edge" if len(edges) < 60 else "edge thin"
    shapes = [segments(((places[u], places[v]) for u, v in edges), style)]
    for label, (x, y) in zip(number, places, strict=True):
        colour = "c0" if label == component.name else "member"
        dot = f'<circle class="{colour}" cx="{x:.0f}" cy="{y:.0f}" r="6"/>'
        size = "label small" if len(number) > 16 else "label"
        text = text_at(html_text(label, 15), (x, y - 14), style=size)
        shapes.append(f'<g class="vertex"><title>{html_text(label)}</title>{dot}{text}</g>')
    caption = (
        f"{html_text(component.name)}: {counted(component.size, 'vertex', 'vertices')}, "
        f"{counted(component.edges, 'edge')}, density {component.density:.2g}"
    )
    caption += f". These are {len(number)} of the vertices" * (len(number) < component.size)
    caption += ". Directions are not drawn" * component.strong
    return shapes, 2 * _HALF_HEIGHT + 60, caption + ".", ""
