"""A search that knows no graph: each root r from 1 has the result (r, d) for each divisor d."""

import numpy as np

from emgraph.rows import LabelArray, LabelledRows, Rows
from emgraph.running.progress import RootProgress
from emgraph.running.root_search import Finished, RootSearch, Tally
from emgraph.running.threads import Threads
from emgraph.writing import Layout


class DivisorSearch(RootSearch):
    name, limit, layout = "divisors", None, Layout("pair", True, "int64")

    def __init__(self, machine, root_count):
        self.machine, self.root_count, self.searched = machine, root_count, []

    def run(self, roots, *, listing, limit, checkpoints):
        threads = Threads(self.machine)

        def search(thread, root):
            self.searched.append(root)
            ids = np.array([(root, d) for d in range(1, root + 1) if root % d == 0], np.uint32)
            if listing and len(ids):
                threads.emit(Rows(np.arange(0, ids.size + 1, 2), ids.ravel()))
            return Tally({2: len(ids)})

        progress = RootProgress(self.machine, roots.start, roots.stop)
        for first in range(roots.start, roots.stop, 10):
            part, tally = range(first, min(first + 10, roots.stop)), Tally()
            waiting = lambda: progress.phase("search")  # noqa: E731
            for item in threads.run(self.machine.threads, part, search, waiting):
                if isinstance(item, Rows):
                    yield item
                else:
                    tally += item
            progress.root = part.stop
            yield Finished(part.stop, tally)

    def estimate(self):
        yield np.arange(1, self.root_count + 1, dtype=np.float32)

    def labelled(self, rows):
        labels = LabelArray(np.arange(self.root_count))
        return (LabelledRows(some, labels) for some in rows if some is not None)

    def identity(self):
        return [self.root_count]

    def share(self, folder, labels):
        return {"roots": self.root_count}

    @classmethod
    def reopen(cls, machine, shared):
        return cls(machine, shared["roots"])
