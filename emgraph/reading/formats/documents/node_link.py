"""A graph as one JSON object with lists of nodes and of edges.

NetworkX, D3, Cytoscape.js, vis.js, graphology and the JSON Graph Format differ only in their keys.
"""

from collections.abc import Iterator
from typing import Any

from emgraph.errors import InputError
from emgraph.reading.columns.choice import given_columns
from emgraph.reading.columns.names import named_ends
from emgraph.reading.formats.documents.python_rows import spelling
from emgraph.reading.formats.objects.in_memory_labels import (
    label_pairs,
    vertex_pieces,
    weighted_pieces,
)
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request
from emgraph.reading.values.missing import SKIP_ADVICE, count_skipped

_NODE_KEYS = ("nodes", "vertices")
EDGE_KEYS = ("edges", "links", "arcs", "relationships", "connections", "edge_list", "edge_index")


def is_undirected(graph: dict[str, Any]) -> bool:
    options = graph.get("options")
    kind = options.get("type") if type(options) is dict else None
    return graph.get("directed") is False or kind == "undirected"


def node_and_edge_lists(graph: dict[str, Any], name: str) -> tuple[Any, list[Any] | None]:
    """None stands for a list that is not there. The nodes may also be an object, by their ids."""
    if type(elements := graph.get("elements")) is list:  # Cytoscape.js mixes the two kinds.
        sides: tuple[list[Any], list[Any]] = [], []
        for element in elements:
            sides["source" in _fields(element, "id")].append(element)
        return sides
    edges = [graph[key] for key in EDGE_KEYS if type(graph.get(key)) is list]
    if sum(map(bool, edges)) > 1:
        raise InputError(f"{name}: the object has several lists of edges.\nKeep one.")
    nodes = next((graph[key] for key in _NODE_KEYS if type(graph.get(key)) in (list, dict)), None)
    objects, subgraphs = graph.get("objects"), graph.get("_subgraph_cnt")
    if type(objects) is list and type(subgraphs) is int:  # Graphviz lists its subgraphs first.
        nodes = [n | {"id": n.get("_gvid")} for n in objects[subgraphs:] if type(n) is dict]
    return nodes, max(edges, key=len, default=None)


def read_node_link(
    graph: dict[str, Any], nodes: Any, edges: list[Any], name: str, request: Request
) -> Iterator[Piece]:
    request.reading.symmetric = is_undirected(graph)
    if type(nodes) is dict:
        nodes = [_fields(node, "id") | {"id": key} for key, node in nodes.items()]
    nodes = [_fields(node, "id") for node in nodes]
    if "adjacency" in graph and not edges:
        edges = _from_adjacency(graph["adjacency"], nodes, name)
    edges = [_edge_fields(edge) for edge in edges]
    keys = _end_keys(edges, name, request)
    whole = [edge for edge in edges if None not in map(edge.get, keys)]
    if len(whole) < len(edges) and not request.skip_missing:
        at = next(at for at, edge in enumerate(edges, 1) if None in map(edge.get, keys))
        raise InputError(
            f"{name}, edge {at}: {shown(keys[0])} or {shown(keys[1])} is missing.\n{SKIP_ADVICE}"
        )
    count_skipped(request, len(edges) - len(whole))
    ends = [_label(edge[key], name) for edge in whole for key in keys]
    labels, ends = _resolved(nodes, ends, name)
    if labels and (strays := set(map(str, ends)).difference(map(str, labels))):
        request.warn(f"{name}: an edge names {shown(min(strays))}, which is not among the nodes.")
    if request.names:
        labels, ends = _named(nodes, labels, ends, name, request)
    yield from vertex_pieces(labels, name)
    pairs = label_pairs(zip(ends[0::2], ends[1::2], strict=True), name)
    weights = (edge.get("weight", edge.get("value")) for edge in whole)
    yield from map(Piece, pairs) if request.selection is None else weighted_pieces(pairs, weights)


def _fields(item: Any, key: str) -> dict[str, Any]:
    """The fields of a node or an edge, with those that some writers put one level down."""
    if type(item) is not dict:
        return {key: item}
    for inner in ("data", "attributes", "metadata"):
        if type(item.get(inner)) is dict:
            item = item[inner] | item
    return item


def _edge_fields(edge: Any) -> dict[str, Any]:
    if type(edge) is not list:
        return _fields(edge, "source")
    third = _fields(edge[2], "weight") if len(edge) > 2 else {}
    return third | dict(zip(("source", "target"), edge, strict=False))


def _from_adjacency(lists: Any, nodes: list[dict[str, Any]], name: str) -> list[Any]:
    """NetworkX's ``adjacency_data``."""
    if type(lists) is not list or [type(others) for others in lists] != [list] * len(nodes):
        raise InputError(f'{name}: "adjacency" must have one list for each node.')
    return [
        other | {"source": node.get("id"), "target": other.get("id")}
        for node, others in zip(nodes, lists, strict=True)
        for other in (_fields(item, "id") for item in others)
    ]


def _end_keys(edges: list[dict[str, Any]], name: str, request: Request) -> list[str]:
    keys = list(dict.fromkeys(key for edge in edges[:100] for key in edge))
    if not edges or (request.columns is None and {"source", "target"} <= set(keys)):
        return ["source", "target"]
    ends = given_columns(keys, len(keys), name, request) if request.columns else named_ends(keys)
    if ends is None:
        raise InputError(
            f"{name}: the edges have the keys {', '.join(map(shown, keys[:20]))}.\n"
            "Choose the source and the target with --columns."
        )
    return [keys[end] for end in ends]


def _label(value: Any, name: str) -> int | str:
    if type(value) is dict and "id" in value:  # D3 puts the nodes themselves in its links.
        value = value["id"]
    if type(value) in (int, str):
        return value
    if value is None or type(value) is dict:
        raise InputError(f"{name}: a node has no id.")
    return int(value) if type(value) is float and value.is_integer() else spelling(value)


def _resolved(
    nodes: list[dict[str, Any]], ends: list[Any], name: str
) -> tuple[list[Any], list[Any]]:
    """The labels of the nodes and of the ends. An end is a node's id, or else its position."""
    keys = [k for k in ("id", "key", "name", "label") if nodes and all(k in n for n in nodes)]
    used = set(map(str, ends))
    positions = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    for key in keys:
        labels = [_label(node[key], name) for node in nodes]
        spelt = set(map(str, labels))
        is_id = key in ("id", "key")
        if len(spelt) < len(set(labels)):
            raise InputError(f"{name}: a number and a string with its digits would be one vertex.")
        if used <= spelt and (is_id or not positions):
            return labels, ends
        if is_id and positions:
            if used & spelt:
                raise InputError(
                    f"{name}: the edges fit the positions of the nodes, not their ids."
                )
            return labels, [labels[end] for end in ends]
    if positions:
        return list(range(len(nodes))), ends
    if not nodes:
        return [], ends
    labels = [_label(node.get(keys[0] if keys else "id"), name) for node in nodes]
    if used.isdisjoint(map(str, labels)):
        raise InputError(f"{name}: no edge names a node, by its id or by its position.")
    return labels, ends


def _named(
    nodes: list[dict[str, Any]], labels: list[Any], ends: list[Any], name: str, request: Request
) -> tuple[list[Any], list[Any]]:
    request.choose("labels", "names")
    names = {str(end): str(end) for end in ends}
    for node, label in zip(nodes, labels, strict=True):
        shown_as = None if node.get("label") == "\\N" else node.get("label")  # Graphviz's default
        names[str(label)] = spelling(shown_as or node.get("name") or label)
    if len(set(names.values())) < len(names):
        raise InputError(f"{name}: several vertices have the same name.\nLeave out --names.")
    return [names[str(label)] for label in labels], [names[str(end)] for end in ends]
