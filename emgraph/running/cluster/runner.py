"""A search whose ranges of roots are Dask tasks. The client plans, and adds up receipts."""

import os
import secrets
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from emgraph.errors import StorageError, storage_errors
from emgraph.external import IOCounts
from emgraph.rows import LabelledRows, Rows
from emgraph.running.checkpoints import RECEIPT, Checkpoint, settled_in
from emgraph.running.cluster import connection, folders
from emgraph.running.cluster.dispatch import Dispatcher, Done
from emgraph.running.cluster.planning import plan_in
from emgraph.running.cluster.tasks import ClusterJob, TaskOutput
from emgraph.running.disk_space import warn_unless_it_fits
from emgraph.running.root_search import Finished, Found, RootSearch
from emgraph.running.runner import Runner
from emgraph.running.work_dir import WorkDir
from emgraph.writing.sink import Target


class ClusterRunner(Runner):
    """The scheduler is not contacted until a result is consumed."""

    def __init__(
        self, search: RootSearch, work: WorkDir | None, notes: dict[str, Any], scheduler: Any
    ) -> None:
        connection.check_argument(scheduler)
        super().__init__(search, work, notes)
        self._scheduler = scheduler

    def write(self, rows: Iterable[LabelledRows], target: Target, **options: Any) -> int:
        """Parquet becomes a folder of the workers' parts. Anything else is written from here."""
        if any(options.values()) or not folders.takes_parts(target):
            return super().write(rows, target, **options)
        name, kept = self.search.name, self._kept_folder("cluster", "parquet")
        folders.check_parts_target(target, name)
        warn_unless_it_fits(self.search, target)
        staging = folders.staging_for(Path(target))
        with folders.held(staging, target, keep=kept is not None):
            with self._run("parquet", kept, staging) as results:
                finished = sorted(results, key=lambda done: done.task.start)
            filled = [done for done in finished if done.tally.count] or finished[:1]
            parts = (done.folder / f"{name}.parquet" for done in filled)
            folders.publish(parts, staging, Path(target), name)
            folders.remove(staging)
        if kept is not None:
            folders.remove(kept)
        return sum(done.tally.count for done in finished)

    def discard_listing(self) -> None:
        if folder := self._kept_folder("cluster", "rows"):
            folders.remove(folder)

    def _found(self, listing: bool) -> Found:
        """Tasks end in any order, so a ``Finished`` here says only that one is complete."""
        product: TaskOutput = "rows" if listing else "tally"
        kept = self._kept_folder("cluster", product)
        with self._run(product, kept) as results:
            for done in results:
                if listing:
                    yield from self._rows_of(done)
                    if kept is None:
                        folders.remove(done.folder)
                yield Finished(done.task.stop, done.tally)

    @contextmanager
    def _run(
        self, product: TaskOutput, kept: Path | None, staging: Path | None = None
    ) -> Iterator[Iterator[Done]]:
        """Run the tasks. They leave their folders in ``staging``, or else beside the plan."""
        machine = self.search.machine
        home = kept or folders.scratch_folder(machine)
        self._notes.clear()
        with ExitStack() as stack:
            if self._work is not None:
                stack.enter_context(self._work.using(home))
            stack.enter_context(folders.held(home, home, keep=kept is not None))
            with machine.phase("cluster"):
                client = stack.enter_context(connection.connected(self._scheduler, machine))
                connection.check_versions(client)
                connection.check_shared(client, [home, staging or home])
                for store in self.search.stores():
                    connection.check_access(client, store, os.R_OK, store)
                search = settled_in(home, self.search, partial(self._run_other_on, client))
                plan = plan_in(home, search, connection.thread_count(client))
                attempts = _new_attempts(staging or home, plan.name)
                stack.callback(folders.remove, attempts)
                job = _job_of(search, product, attempts)
            dispatcher = stack.enter_context(closing(Dispatcher(client, job, search)))
            results = dispatcher.results(plan.tasks, search.limit)
            yield stack.enter_context(closing(self._reported(results, client.scheduler.address)))

    def _run_other_on(self, client: Any, search: RootSearch) -> Found:
        return ClusterRunner(search, self._work, {}, client)._found(listing=True)

    def _reported(self, results: Iterable[Done], address: str) -> Generator[Done, None, None]:
        """Note each task in the report, and add the ledgers of those that this run paid for."""
        total, ledger = self.search.tally_type(), self.search.machine.ledger
        workers: dict[str, dict[str, int]] = {}
        tasks: list[dict[str, Any]] = []
        for done in results:
            receipt, total = done.receipt, total + done.tally
            tasks.append(
                {"start": done.task.start, "stop": done.task.stop}
                | {self.search.name: done.tally.count, "resumed": done.resumed}
                | {name: receipt[name] for name in ("worker", "seconds", "load_seconds")}
            )
            if not done.resumed:
                io = IOCounts()
                for phase in receipt["phases"]:
                    io += (counts := IOCounts(**phase["io"]))
                    ledger.absorb(phase["name"], counts, phase["peak_items"], phase["merge_passes"])
                for sorter, items in receipt["sorted_items"].items():
                    ledger.sorted_items[sorter] += items
                tasks[-1]["io"] = io.as_dict()
                facts = workers.setdefault(receipt["worker"], {"memory_bytes": receipt["memory"]})
                facts["peak_rss_bytes"] = max(
                    facts.get("peak_rss_bytes", 0), receipt["peak_rss_bytes"]
                )
            cluster = {"scheduler": address, "workers": workers, "tasks": tasks}
            self._notes |= total.notes() | {"cluster": cluster}
            yield done

    def _rows_of(self, done: Done) -> Iterator[Rows]:
        """A task's results. They are checked first, so that none of a damaged part gets out."""
        checkpoint = Checkpoint(self.search, done.folder, "write")
        if checkpoint.recover() is None:
            (done.folder / RECEIPT).unlink(missing_ok=True)
            raise StorageError(f"{done.folder} is not what its worker wrote. Run the search again.")
        return checkpoint.replay()


def _job_of(search: RootSearch, product: TaskOutput, attempts: Path) -> ClusterJob:
    machine = search.machine
    return ClusterJob(
        product,
        search.name,
        f"{type(search).__module__}:{type(search).__qualname__}",
        search.share(attempts, labels=product == "parquet"),
        list(map(str, search.stores())),
        str(attempts),
        machine.memory,
        (machine.model.M, machine.model.B, machine.model.D),
        machine.budget.modelled,
        machine.direct_io,
        machine.sorter,
    )


def _new_attempts(parent: Path, plan: str) -> Path:
    """Clear out other plans' tasks and dead runs' attempts, which also stops what still runs."""
    with storage_errors(parent):
        for entry in [*parent.iterdir(), *(parent / plan).glob("attempts-*")]:
            if entry.is_dir() and entry.name != plan:
                folders.remove(entry)
            elif entry.name == "older":
                entry.unlink()
        attempts = parent / plan / f"attempts-{secrets.token_hex(8)}"
        attempts.mkdir(parents=True)
    return attempts
