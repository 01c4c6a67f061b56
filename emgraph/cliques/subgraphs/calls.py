"""The calls of BronKerboschPivot for a range of roots, in order, as batches in memory."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat

import numpy as np

from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs import construction
from emgraph.cliques.subgraphs.batch import Batch, Room, Span, plan
from emgraph.cliques.subgraphs.hubs import Call, as_batch, fitting_calls, gather, piece_of, span_of
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.cliques.subgraphs.routing import routed_lists
from emgraph.cliques.subgraphs.thinning import Stretch, ThinnedLists
from emgraph.edges.operators import list_start
from emgraph.edges.packing import targets
from emgraph.external import Run
from emgraph.external.streams import counting
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Decisions, Finished, Tally

_LOADING = 0.15
"""The share of a batch's building that comes before its rows are filled."""


@dataclass(frozen=True)
class CliqueTally(Tally):
    """Also the nodes of the search tree, and how the subgraphs were built."""

    nodes: int = 0
    batches: int = 0
    hubs: int = 0
    construction: str | None = None


def subgraphs(
    lists: Lists,
    query: CliqueQuery,
    roots: range,
    progress: RootProgress,
    floor: Callable[[], int],
    crediting: bool = False,
    pieces: Mapping[int, list[Decisions]] | None = None,
    fitting: Callable[..., Generator[Batch | None, None, None]] | None = None,
) -> Generator[Batch | Finished, None, None]:
    """Yield batches, each freed when the next item is taken, and ``Finished`` after each span.

    A hub, or the tail, may come as many batches. ``floor()`` is the least size still wanted.
    If a hub or the tail has ``pieces``, only those come; other batches have their roots whole.
    ``fitting`` replaces ``fitting_calls`` as the way to split a hub.
    """
    machine = lists.machine

    def building() -> AbstractContextManager[None]:
        return progress.phase("subgraphs")

    def filled(batch: Batch, share: float) -> None:
        progress.loaded = batch.first + (_LOADING + (1 - _LOADING) * share) * batch.roots
        with building():
            pass

    def descend(call: Call, root: int) -> Generator[Batch, None, int]:
        """Returns the nodes that were split on disk."""
        if pieces is None or root not in pieces:
            return (yield from descend_whole(call, root))
        nodes = 0
        with call.labels, call.inner, call.outer:
            for path in pieces[root]:
                with building():
                    piece = piece_of(call, path, query)
                nodes += yield from descend_whole(piece, root)
        return nodes

    def descend_whole(call: Call, root: int) -> Generator[Batch, None, int]:
        nodes = 0
        with closing((fitting or fitting_calls)(call, root, lists, room, query, floor)) as calls:
            while True:
                with building():
                    batch = next(calls, False)
                if isinstance(batch, Batch):
                    yield batch
                elif batch is None:
                    nodes += 1
                else:
                    return nodes

    with ExitStack() as held:
        with building():
            room = Room.of(lists, crediting)
            tail = _tail_labels(lists, query, room)
            tail_root = lists.vertex_count
            if tail is not None:
                tail_root = int(held.enter_context(tail).read(0, 1)[0])
            first, stop = roots.start, max(roots.start, min(roots.stop, tail_root))
            spans = held.enter_context(plan(lists, room, first, stop))
            chosen = query.construction
            if chosen == "auto":
                chosen, _, _ = construction.cheaper_construction(lists, spans, first)
            streams: Iterator[Run] = repeat(lists.edges)
            if chosen == "sort":
                routed = routed_lists(lists, spans, first)
                streams = held.enter_context(closing(routed))
            position, scanned = list_start(lists.edges, first), ThinnedLists(lists, held)

        for number in range(len(spans)):
            with building():
                span, stream = Span(*spans.read(number, number + 1)[0].tolist()), next(streams)
            nodes = 0
            if span.hub:
                with building():
                    own = map(targets, lists.edges.scan(position, position + span.entries))
                    labels = held.enter_context(machine.store(own, np.uint32))
                    call = gather(lists, stream, room, labels, first)
                nodes = yield from descend(call, first)
            elif lists.barren is not None and not span.thread_items:
                nodes = span.stop - first
            else:
                with ExitStack() as alive:
                    with building():
                        batch = Batch(machine, first, span, lists.delta, crediting)
                        construction.load(alive.enter_context(batch), lists, position)
                        source = [Stretch.whole(stream)] if chosen == "sort" else scanned.stretches
                        construction.fill(batch, lists, source, room, partial(filled, batch))
                        if chosen == "scan":
                            scanned.thin(batch, position, len(spans) - number - 1)
                        filled(batch, 1)
                    yield batch
            first, position = span.stop, position + span.entries
            progress.root = first
            yield Finished(first, CliqueTally({}, nodes, 1, span.hub, chosen))

        if tail is not None and tail_root in roots:
            with building():
                call = gather(lists, lists.edges, room, tail, None)
            nodes = yield from descend(call, tail_root)
            yield Finished(roots.stop, CliqueTally({}, nodes, 1, int(nodes > 0), chosen))
        elif first < roots.stop or not roots:
            yield Finished(roots.stop, CliqueTally(construction=chosen))


def fitting_tail(lists: Lists, query: CliqueQuery, size: int) -> Batch | None:
    """The last ``size`` vertices as one call in memory, or as many of them as fit."""
    room = Room.of(lists, False)
    while (labels := _tail_labels(lists, replace(query, tail=size), room)) is not None:
        with labels:
            span = span_of(len(labels), min(size, len(labels)), 0, lists, room)
            if not span.hub:
                return as_batch(gather(lists, lists.edges, room, labels, None), span, lists, room)
        size //= 2
    return None


def _tail_labels(lists: Lists, query: CliqueQuery, room: Room) -> Run | None:
    """The last vertices, which one call takes as its P, and then the attributes that they hold.

    All the cliques inside the tail count as those of its first vertex.
    """
    machine, n = lists.machine, lists.vertex_count
    everyone = n if lists.members is None else len(lists.members)
    named: dict[object, int] = {None: 0, "degeneracy": lists.delta, "all": everyone}
    size = min(everyone, named[query.tail] if query.tail in named else int(query.tail or 0))
    if size == 0:
        return None
    with machine.writer(np.uint32) as writer:
        if lists.members is None:
            vertices = counting(n - size, n, machine.chunk)
        else:
            vertices = lists.members.scan(everyone - size)
        first = n
        for ranks in vertices:
            first = min(first, int(ranks[0]))
            writer.write(ranks)
        if query.attributes is not None:
            attributes = np.empty(0, np.uint32)
            for later in map(targets, lists.edges.scan(list_start(lists.edges, first))):
                attributes = np.union1d(attributes, later[later >= n])
            writer.write(attributes)
        if query.tail == "all":
            items = span_of(len(writer), size, 0, lists, room).items
            purpose = f"the bit matrix of all {size:,} vertices in one search"
            Room.require(lists, items, purpose, released=machine.stripe)
        return writer.finish()
