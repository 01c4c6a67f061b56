"""Handing tasks to Dask and collecting their receipts. Dask places, moves and repeats them."""

import json
import secrets
import shutil
from collections import deque
from collections.abc import Generator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple
from warnings import warn

from emgraph._version import VERSION
from emgraph.errors import ClusterError
from emgraph.running.checkpoints import Receipt
from emgraph.running.cluster import worker
from emgraph.running.cluster.connection import ask, check_versions, thread_count
from emgraph.running.cluster.folders import listed, revalidate
from emgraph.running.cluster.tasks import ClusterJob, Task, read_receipt
from emgraph.running.root_search import RootSearch, Tally

if TYPE_CHECKING:
    from distributed import Client

_POLL_SECONDS = 0.2
_CENSUS_SECONDS = 2.0
_FAREWELL_SECONDS = 1.0
PATIENCE_SECONDS = 10.0


class Done(NamedTuple):
    """A finished task. It is ``resumed`` if an earlier run finished it."""

    task: Task
    folder: Path
    receipt: Receipt
    resumed: bool
    tally: Tally


class Dispatcher:
    """Runs one job's tasks. Close it to withdraw those that are left."""

    def __init__(self, client: "Client", job: ClusterJob, search: RootSearch) -> None:
        self._client, self._job, self._machine = client, job, search.machine
        self._tally_type = search.tally_type
        self._run, self._submitted = secrets.token_hex(8), 0
        self._running: dict[Any, Task] = {}
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._threads = thread_count(client)
        self._counted = self._staffed = monotonic()
        self._warned = False
        self._found_at_start = listed(Path(job.attempts).parent)

    def results(self, tasks: list[Task], limit: int | None) -> Generator[Done, None, None]:
        """Each task as it ends, up to ``limit`` results. There is at least one.

        The task that passes the limit is run again for just the rest. Where the consumer or a limit
        may end the search early, only a few tasks run ahead of it.
        """
        paced = limit is not None or self._job.product == "rows"
        kept = {task: self._kept(task) for task in tasks}
        ready = deque(done for done in kept.values() if done)
        waiting = deque(task for task in tasks if not kept[task])
        for number in range(len(tasks)):
            room = 2 * max(1, self._threads) - len(self._running) if paced else len(waiting)
            if (count := min(room, len(waiting))) > 0:
                self._submit([waiting.popleft() for _ in range(count)])
            done = ready.popleft() if ready else self._next(number, len(tasks))
            if limit is not None and done.tally.count > limit:
                self._withdraw()
                self._submit([done.task._replace(limit=limit)])
                done = self._next(number, len(tasks))
            yield done
            if limit is not None and not (limit := limit - done.tally.count):
                return

    def close(self) -> None:
        client, attempts = self._client, self._job.attempts
        with suppress(ClusterError):
            self._withdraw()
            if client.status == "running":
                ask(
                    client,
                    lambda: client.run(worker.forget, attempts, on_error="ignore"),
                    _FAREWELL_SECONDS,
                )

    def _folder(self, task: Task) -> Path:
        return Path(self._job.attempts).with_name(task.name)

    def _done(self, task: Task, receipt: Receipt, resumed: bool) -> Done:
        tally = self._tally_type.from_json(receipt["tally"])
        return Done(task, self._folder(task), receipt, resumed, tally)

    def _kept(self, task: Task) -> Done | None:
        """The result that an earlier run left for this task. A damaged one is deleted."""
        folder = self._folder(task)
        if folder.name not in self._found_at_start:
            return None
        if receipt := read_receipt(folder, self._job):
            return self._done(task, receipt, resumed=True)
        shutil.rmtree(folder, ignore_errors=True)
        return None

    def _submit(self, tasks: list[Task]) -> None:
        """Submit tasks in one message, since the scheduler spends about 1 ms on each message."""
        self._check_connection()
        name, first = f"emgraph-{self._job.name}-{self._run}", self._submitted
        self._submitted += len(tasks)
        futures = self._client.map(
            partial(worker.run_task, VERSION, self._job._asdict()),
            *zip(*tasks, strict=True),
            key=[(name, number) for number in range(first, self._submitted)],
            pure=False,
            fifo_timeout="0ms",
        )
        for future, task in zip(futures, tasks, strict=True):
            self._running[future] = task
            future.add_done_callback(self._ended.put)

    def _withdraw(self) -> None:
        futures, self._running = list(self._running), {}
        if futures and self._client.status == "running":
            ask(self._client, lambda: self._client.cancel(futures), _FAREWELL_SECONDS * 10)

    def _next(self, ended: int, total: int) -> Done:
        with self._machine.phase("search", total, "tasks"):
            self._machine.advance(ended)
            while True:
                self._watch_cluster()
                try:
                    future = self._ended.get(timeout=_POLL_SECONDS)
                except Empty:
                    self._machine.advance(0)
                    continue
                if task := self._running.pop(future, None):
                    receipt = self._receipt(future, task)
                    revalidate(self._folder(task).parent)
                    return self._done(task, receipt, resumed=False)

    def _receipt(self, future: Any, task: Task) -> Receipt:
        from distributed import KilledWorker

        roots = f"the task of the roots {task.start} to {task.stop}"
        try:
            outcome = future.result()
        except KilledWorker as error:
            check_versions(self._client)
            raise ClusterError(
                f"every worker that took {roots} died, most recently {error.last_worker.address}."
                "\nSee the workers' logs. If they ran out of memory, lower --memory."
            ) from error
        except CancelledError as error:
            self._check_connection()
            raise ClusterError(f"the scheduler was lost, or cancelled {roots}.") from error
        except Exception as error:
            self._check_connection()
            check_versions(self._client)
            raise ClusterError(f"{roots} failed: {type(error).__name__}: {error}") from error
        finally:
            future.release()
        if isinstance(outcome, Exception):
            raise outcome
        return json.loads(outcome)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise ClusterError(
                "the scheduler was lost.\nWith --work-dir, the same command goes on from the "
                "tasks that were finished."
            )

    def _watch_cluster(self) -> None:
        """Warn if the cluster has no workers. That is no error, since it may be starting some."""
        self._check_connection()
        if (now := monotonic()) < self._counted + _CENSUS_SECONDS:
            return
        self._counted, self._threads = now, thread_count(self._client)
        if self._threads:
            self._staffed, self._warned = now, False
        elif now > self._staffed + PATIENCE_SECONDS and not self._warned:
            self._warned = True
            warn("the scheduler has no workers; waiting for one.", stacklevel=1)
