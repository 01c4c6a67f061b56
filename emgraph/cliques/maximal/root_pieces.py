"""Pieces of a root: its cliques that hold some named vertices and lack others.

A *path* is a series of decisions: a rank v to take that vertex, or ~v to leave it out. Its piece is
the root's cliques that agree with them all. Any vertex cuts a piece in two, and the half that takes
it comes first, so a path also marks a place in the root: the beginning of its piece.

What a path means depends on the graph alone. A run with another budget, pivot or processor
therefore goes on from the same place.
"""

from emgraph.running.root_search import Cut, Decisions


def roots_between(start: Cut, stop: Cut) -> range:
    """The roots of which anything lies between two cuts."""
    return range(start.root, stop.root + bool(stop.path))


def pieces_between(start: Cut, stop: Cut) -> dict[int, list[Decisions]]:
    """For each root that lies only partly between two cuts, the pieces that do, in order.

    Two cuts of one root must have decided on the same vertices until they part.
    """
    first, last = start.path, stop.path
    if start.root == stop.root and last:
        pairs = enumerate(zip(first, last, strict=False))
        parting = next((at for at, (a, b) in pairs if a != b), None)
        if parting is None:
            return {start.root: _before(last, len(first))}
        return {start.root: _from(first, parting + 1) + _before(last, parting + 1)}
    pieces = {start.root: _from(first, 0)} if first else {}
    return pieces | ({stop.root: _before(last, 0)} if last else {})


def _from(path: Decisions, depth: int) -> list[Decisions]:
    """The piece of ``path``, and all after it inside the piece of its first ``depth`` decisions."""
    taken = (at for at in reversed(range(depth, len(path))) if path[at] >= 0)
    return [path, *((*path[:at], ~path[at]) for at in taken)]


def _before(path: Decisions, depth: int) -> list[Decisions]:
    return [(*path[:at], ~path[at]) for at in range(depth, len(path)) if path[at] < 0]
