"""Run a search over all its roots on this machine, going on from a checkpoint if there is one."""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from emgraph.rows import LabelledRows, Rows
from emgraph.running.checkpoints import Checkpoint, settled_in
from emgraph.running.disk_space import warn_unless_it_fits
from emgraph.running.reduction import Operation, Reduced, reduce_by_key
from emgraph.running.root_search import Cut, Finished, Found, RootSearch, Tally
from emgraph.running.work_dir import WorkDir
from emgraph.writing import write
from emgraph.writing.sink import Target


class Runner:
    """``notes`` is the search's section of the report, and is kept up to date."""

    def __init__(self, search: RootSearch, work: "WorkDir | None", notes: dict[str, Any]) -> None:
        self.search, self._work, self._notes = search, work, notes

    def tally(self) -> Tally:
        with closing(self._found(listing=False)) as found:
            tallies = (item.tally for item in found if isinstance(item, Finished))
            return sum(tallies, self.search.tally_type())

    def rows(self) -> Generator[LabelledRows, None, None]:
        with closing(self._found(listing=True)) as found:
            yield from self.search.labelled(
                item if isinstance(item, Rows) else None for item in found
            )

    def results(self) -> Generator[Rows, None, None]:
        """The rows as the search gives them, without labels."""
        with closing(self._found(listing=True)) as found:
            yield from (item for item in found if isinstance(item, Rows))

    def reduce(self, key_count: int, operations: Sequence[Operation]) -> Reduced:
        """Run a search that gives credits, and reduce them by key."""
        with closing(self.results()) as results:
            credits = map(self.search.credits, results)
            return reduce_by_key(self.search.machine, credits, key_count, operations)

    def write(self, rows: Iterable[LabelledRows], target: Target, **options: Any) -> int:
        """Write the results to ``target``. ``rows`` are those of ``self.rows``, not yet begun."""
        warn_unless_it_fits(self.search, target, options.get("tree", False))
        return write(rows, self.search.layout, target, self.search.machine, **options)

    def discard_listing(self) -> None:
        """Delete the kept results, once they have reached the user."""
        if folder := self._kept_folder(True):
            Checkpoint(self.search, folder).discard()

    def _kept_folder(self, *kind: Any) -> Path | None:
        """The search's entry in the work directory, unless there is none that it may use."""
        if self._work is None or not self._work.is_ours:
            return None
        folder = self._work.entry(self.search.name, self.search.identity(), *kind)
        return None if folder in self._work.in_use else folder

    def _found(self, listing: bool) -> Found:
        folder, total = self._kept_folder(listing), self.search.tally_type()
        self._notes.clear()
        if folder is None:
            found = self._after(
                self.search.settled(self.search.settle(self._run_other)), None, listing
            )
        else:
            found = self._resumed(folder, listing)
        with closing(found):
            for item in found:
                if isinstance(item, Finished):
                    total += item.tally
                    self._notes |= total.notes()
                yield item

    def _run_other(self, search: RootSearch) -> Found:
        return Runner(search, self._work, {})._found(listing=True)

    def _resumed(self, folder: Path, listing: bool) -> Found:
        """What earlier runs found, and then the rest, which is kept as it passes."""
        assert self._work is not None
        checkpoint = Checkpoint(self.search, folder)
        done = checkpoint.recover() or Finished(0, self.search.tally_type())
        with self._work.using(folder), checkpoint.appending():
            search = settled_in(folder, self.search, self._run_other)
            yield from checkpoint.replay()
            yield done
            if done.next_root or done.path:
                self._notes["resumed_at_root"] = done.next_root
                if done.next_root == search.root_count:
                    return
            with closing(self._after(search, done, listing)) as found:
                for item in found:
                    if isinstance(item, Rows):
                        checkpoint.add(item)
                    else:
                        done = item._replace(tally=done.tally + item.tally)
                        checkpoint.commit(done)
                    yield item

    @staticmethod
    def _after(search: RootSearch, done: Finished | None, listing: bool) -> Found:
        start = Cut(0) if done is None else Cut(done.next_root, done.path)
        count = 0 if done is None else done.tally.count
        limit = None if search.limit is None else search.limit - count
        return search.run_between(
            start,
            Cut(search.root_count),
            listing=listing,
            limit=limit,
            checkpoints=done is not None,
        )
