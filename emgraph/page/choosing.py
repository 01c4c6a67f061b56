"""Choosing the few results that a page draws."""

from collections import defaultdict
from typing import Any

from emgraph.store.labels import Label

PICTURES = 4
_CORE_VERTICES = 36


def members(row: Any) -> list[Label]:
    """A clique with attributes comes in a pair with them."""
    return row[0] if isinstance(row, tuple) else row


def varied(rows: list[Any]) -> list[Any]:
    """The first few, where possible without any that mostly repeats one before it."""
    chosen: list[Any] = []
    for may_share in (0.5, 1.0):
        for row in rows:
            own = set(members(row))
            shared = (len(own.intersection(members(other))) for other in chosen)
            fresh = row not in chosen and max(shared, default=0) <= may_share * len(own)
            if len(chosen) < PICTURES and fresh:
                chosen.append(row)
    return sorted(chosen, key=lambda row: -len(members(row)))


def dense_part(edges: list[tuple[Label, Label]]) -> list[Label]:
    """Vertices taken one by one, each time the one with most edges to those before it."""
    neighbours: dict[Label, list[Label]] = defaultdict(list)
    for u, v in edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    links, chosen = dict.fromkeys(neighbours, 0), list[Label]()
    while links and len(chosen) < _CORE_VERTICES:
        chosen.append(max(links, key=lambda v: (links[v], len(neighbours[v]))))
        del links[chosen[-1]]
        for other in links.keys() & neighbours[chosen[-1]]:
            links[other] += 1
    return chosen
