"""A clique search whose root ranges are Dask tasks. The client plans, and adds up receipts."""

import os
import secrets
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from emgraph.cliques import Finished, Tally
from emgraph.cluster import connection, folders
from emgraph.cluster.dispatch import Dispatcher, Done
from emgraph.cluster.inputs import share
from emgraph.cluster.planning import plan_in
from emgraph.cluster.tasks import PARTS, RECEIPT, Product
from emgraph.errors import StorageError, UsageError
from emgraph.external import IOCounts
from emgraph.formats.writing.atomic import storage_errors
from emgraph.formats.writing.sink import Target
from emgraph.queries.checkpoints import Found
from emgraph.queries.clique_search import CliqueSearch, tally_notes
from emgraph.queries.flat_rows import unflatten
from emgraph.rows import LabelledRows

_READ_BYTES = 1 << 19


def on_cluster(search: CliqueSearch, scheduler: Any) -> "ClusterSearch":
    """The same search on ``scheduler``, which is not contacted until a result is consumed."""
    connection.check_argument(scheduler)
    return ClusterSearch(**vars(search), scheduler=scheduler)


@dataclass
class ClusterSearch(CliqueSearch):
    scheduler: Any

    def write(self, rows: Iterable[LabelledRows], target: Target, tree: bool) -> int:
        """Parquet becomes a folder of the workers' parts. Anything else is written from here."""
        if tree or not folders.takes_parts(target):
            return super().write(rows, target, tree)
        self._check_open()
        folders.check_parts_target(target)
        staging, resumable = folders.staging_for(Path(target)), self.dataset.work is not None
        with folders.held(staging, target, keep=resumable):
            with self._run("parquet", staging) as results:
                finished = sorted(results, key=lambda done: done.task.start)
            filled = [done for done in finished if done.tally.count] or finished[:1]
            parts = (done.folder / PARTS["parquet"] for done in filled)
            folders.publish(parts, staging, Path(target))
            folders.remove(staging)
        self._discard("parquet")
        return sum(done.tally.count for done in finished)

    def membership(self) -> NoReturn:
        raise UsageError("clique membership is not computed on a cluster. Leave out the scheduler.")

    def discard_listing(self) -> None:
        self._discard("ranks")

    def _found(self, listing: bool) -> Found:
        """Tasks end in any order, so a mark here says only that one of them is complete."""
        with self._run("ranks" if listing else "tally") as results:
            for done in results:
                if listing:
                    yield from unflatten(self._read_ranks(done), self.attributes is not None)
                    if self.dataset.work is None:
                        folders.remove(done.folder)
                yield Finished(done.task.stop, done.tally)

    @contextmanager
    def _run(self, product: Product, staging: Path | None = None) -> Iterator[Iterator[Done]]:
        """Run the tasks. They leave their folders in ``staging``, or else beside the plan."""
        self._check_open()
        machine, kept = self.dataset.machine, self._kept_folder(product)
        home = kept or folders.scratch_folder(machine)
        self.notes.clear()
        with ExitStack() as stack:
            stack.enter_context(folders.held(home, home, keep=kept is not None))
            with machine.phase("cluster"):
                client = stack.enter_context(connection.connected(self.scheduler, machine))
                connection.check_versions(client)
                connection.check_shared(client, [home, staging or home])
                if stored := self.dataset.ordering_bundles.get(self.ordering):
                    connection.check_access(client, stored.path, os.R_OK, stored.path)
                plan = plan_in(home, self.oriented, self.query, connection.thread_count(client))
                attempts = _new_attempts(staging or home, plan.name)
                stack.callback(folders.remove, attempts)
                job = share(self, plan.query, product, attempts)
            dispatcher = stack.enter_context(closing(Dispatcher(client, job, machine)))
            results = dispatcher.results(plan.tasks, plan.query.limit)
            yield stack.enter_context(closing(self._reported(results, client.scheduler.address)))

    def _reported(self, results: Iterable[Done], address: str) -> Generator[Done, None, None]:
        """Note each task in the report, and add the ledgers of those that this run paid for."""
        total, ledger = Tally(), self.dataset.machine.ledger
        workers: dict[str, dict[str, int]] = {}
        tasks: list[dict[str, Any]] = []
        for done in results:
            receipt, total = done.receipt, total + done.tally
            tasks.append(
                {"start": done.task.start, "stop": done.task.stop, "cliques": done.tally.count}
                | {name: receipt[name] for name in ("worker", "seconds", "load_seconds")}
                | {"resumed": done.resumed}
            )
            if not done.resumed:
                io = IOCounts()
                for phase in receipt["phases"]:
                    io += (counts := IOCounts(**phase["io"]))
                    ledger.absorb(phase["name"], counts, phase["peak_items"], phase["merge_passes"])
                tasks[-1]["io"] = io.as_dict()
                facts = workers.setdefault(receipt["worker"], {"memory_bytes": receipt["memory"]})
                facts["peak_rss_bytes"] = max(
                    facts.get("peak_rss_bytes", 0), receipt["peak_rss_bytes"]
                )
            cluster = {"scheduler": address, "workers": workers, "tasks": tasks}
            self.notes |= tally_notes(total) | {"cluster": cluster}
            yield done

    def _read_ranks(self, done: Done) -> Iterator[np.ndarray]:
        """A part's flat rows. It is checked first, so that no clique of a damaged one gets out."""
        ledger, path = self.dataset.machine.ledger, done.folder / PARTS["ranks"]

        def blocks() -> Iterator[bytes]:
            meter = ledger.meter("read")
            with path.open("rb") as file:
                while data := file.read(_READ_BYTES):
                    with ledger.phase("write"):
                        meter.add(len(data))
                    yield data

        crc32 = 0
        with suppress(FileNotFoundError):
            for data in blocks():
                crc32 = zlib.crc32(data, crc32)
        if crc32 != done.receipt["crc32"]:
            (done.folder / RECEIPT).unlink(missing_ok=True)
            raise StorageError(f"{path} is not what its worker wrote. Run the search again.")
        return (np.frombuffer(data, np.uint32) for data in blocks())

    def _kept_folder(self, product: Product) -> Path | None:
        work = self.dataset.work
        return None if work is None else work.entry("cliques", self.identity(), "cluster", product)

    def _discard(self, product: Product) -> None:
        if folder := self._kept_folder(product):
            folders.remove(folder)

    def _check_open(self) -> None:
        if self.dataset.machine._closed:
            raise UsageError("the graph is closed. Consume results inside its `with` block.")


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
