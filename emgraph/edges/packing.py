"""An edge as one item: source << 32 | target. Items sort by source, and then by target."""

from collections.abc import Iterable, Iterator

import numpy as np

from emgraph.external.streams import high_half, low_half, pack

packed, sources, targets = pack, high_half, low_half


def edge_of(source: int, target: int = 0) -> np.uint64:
    return np.uint64(source << 32 | target)


def ends(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sources and the targets of contiguous edges, as views."""
    halves = edges.view(np.uint32)
    return halves[1::2], halves[0::2]


def flipped(edges: np.ndarray) -> np.ndarray:
    return edges << np.uint64(32) | edges >> np.uint64(32)


def endpoints(edges: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Both ends of every edge, as uint32: its target, and then its source."""
    return (np.ascontiguousarray(chunk).view(np.uint32) for chunk in edges)


def from_endpoints(vertices: np.ndarray) -> np.ndarray:
    """The inverse of ``endpoints``, for one chunk."""
    return np.ascontiguousarray(vertices).reshape(-1).view(np.uint64)
