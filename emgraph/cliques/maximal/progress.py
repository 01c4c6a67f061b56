"""The progress of a clique search: the steps that it has taken, beside those still to come."""

from collections import Counter
from collections.abc import Sequence

from emgraph.cliques.maximal.roots_kernel import Enumerator
from emgraph.cliques.subgraphs.batch import Batch
from emgraph.external import Machine
from emgraph.running.progress import RootProgress, WorkCurve

_LEAST_LEFT = 0.1
"""A root that outlasts its estimate is expected to go on for this share of what it has taken."""


class SearchProgress(RootProgress):
    """The threads count their steps, so the share moves even inside one long root."""

    def __init__(
        self, machine: Machine, roots: range, building: WorkCurve, searching: WorkCurve
    ) -> None:
        super().__init__(machine, roots.start, roots.stop)
        self._building, self._searching = building, searching
        self._steps, self._shown = 0, 0.0
        self.first_share = 1.0  # what an earlier run has left of the first root
        self._workers: Sequence[Enumerator] = ()
        self._seen: list[int] = []
        self._spent: Counter[int] = Counter()  # on each root that is in some thread's hands
        self._untaken = roots.start

    def observe(self, batch: Batch, untaken: int, workers: Sequence[Enumerator]) -> None:
        """Note the workers' steps since the last call. ``untaken`` is the next root's place."""
        if workers is not self._workers:
            self._workers, self._seen = workers, [0] * len(workers)
        self._untaken = batch.root_at(untaken)
        in_hand = {self._untaken}
        for number, worker in enumerate(workers):
            steps, place = worker.steps, worker.root
            new, self._seen[number] = steps - self._seen[number], steps
            self._steps += new
            if place >= 0:
                in_hand.add(batch.root_at(place))
                self._spent[batch.root_at(place)] += new
        self._spent = Counter({root: self._spent[root] for root in in_hand})

    def _finished_share(self) -> float:
        built, searched = self._building.before, self._searching.before
        loaded, untaken = max(self.loaded, self.root), max(self._untaken, int(self.root))
        left = built(self._stop) - built(loaded) + searched(self._stop)
        left -= searched(min(untaken + 1, self._stop))
        for root in {untaken, *self._spent}:
            if self.root <= root < self._stop:
                spent = self._spent[root]
                own = searched(root + 1) - searched(root)
                own *= self.first_share if root == self._start else 1
                left += max(own - spent, _LEAST_LEFT * spent)
        done = self._steps + built(loaded) - built(self._start)
        self._shown = max(self._shown, self.share or 0, done / (done + left) if done else 0)
        return self._shown
