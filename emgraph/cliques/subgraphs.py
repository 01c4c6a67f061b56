"""The calls of BronKerboschPivot for a range of roots, in order, as batches in memory."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from itertools import repeat

import numpy as np

from emgraph.cliques import construction, hubs
from emgraph.cliques.batch import Batch, Room, Span, plan
from emgraph.cliques.lists import Lists
from emgraph.cliques.query import Finished, Query, Tally
from emgraph.external import Machine, Run
from emgraph.external.streams import counting, low_half


class Progress:
    """How far a search over roots has come. Its two phases alternate, and both show this."""

    def __init__(self, machine: Machine, start: int, stop: int) -> None:
        self._machine, self._start, self._total = machine, start, stop - start
        self.root = start

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """No generator may yield inside, or its consumer's I/O would be charged to ``name``."""
        with self._machine.phase(name, self._total, "roots"):
            self._machine.advance(self.root - self._start)
            yield


def subgraphs(
    lists: Lists,
    query: Query,
    roots: range,
    progress: Progress,
    floor: Callable[[], int],
    crediting: bool = False,
) -> Generator[Batch | Finished, None, None]:
    """Yield batches, each freed when the next item is taken, and ``Finished`` after each span.

    A hub, or the tail, may come as many batches. ``floor()`` is the least size still wanted.
    """
    machine = lists.machine

    def building() -> AbstractContextManager[None]:
        return progress.phase("subgraphs")

    def descend(call: hubs.Call) -> Generator[Batch, None, int]:
        """Returns the nodes that were split on disk."""
        nodes = 0
        with closing(hubs.fitting_calls(call, lists, room, query, floor)) as calls:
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
                chosen, _, _ = construction.cheaper_construction(lists, len(spans))
            streams: Iterator[Run] = repeat(lists.edges)
            if chosen == "sort":
                routed = construction.routed_lists(lists, spans, first)
                streams = held.enter_context(closing(routed))
            position = lists.position(first)
        pool = held.enter_context(ThreadPoolExecutor(machine.threads, "emgraph-rows"))

        for number in range(len(spans)):
            with building():
                span, stream = Span(*spans.read(number, number + 1)[0].tolist()), next(streams)
            nodes = 0
            if span.hub:
                with building():
                    own = map(low_half, lists.edges.scan(position, position + span.entries))
                    labels = held.enter_context(machine.store(own, np.uint32))
                    call = hubs.gather(lists, stream, room, labels, first)
                nodes = yield from descend(call)
            else:
                with ExitStack() as alive:
                    with building():
                        batch = Batch(machine, first, span, lists.delta, crediting)
                        construction.load(alive.enter_context(batch), lists, position)
                        construction.fill(batch, lists, stream, room, pool)
                    yield batch
            first, position = span.stop, position + span.entries
            progress.root = first
            yield Finished(first, Tally({}, nodes, 1, span.hub, chosen))

        if tail is not None and tail_root in roots:
            with building():
                call = hubs.gather(lists, lists.edges, room, tail, None)
            nodes = yield from descend(call)
            yield Finished(roots.stop, Tally({}, nodes, 1, int(nodes > 0), chosen))
        elif first < roots.stop or not roots:
            yield Finished(roots.stop, Tally(construction=chosen))


def _tail_labels(lists: Lists, query: Query, room: Room) -> Run | None:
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
            for targets in map(low_half, lists.edges.scan(lists.position(first))):
                attributes = np.union1d(attributes, targets[targets >= n])
            writer.write(attributes)
        if query.tail == "all":
            items = hubs.span_of(len(writer), size, 0, lists, room).items
            room.require(lists, items, f"the bit matrix of all {size:,} vertices in one search")
        return writer.finish()
