"""One task on a Dask worker: search a range of roots, and leave a part and a receipt."""

import json
import os
import secrets
import shutil
import signal
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from pkgutil import resolve_name
from time import perf_counter
from typing import Any

from emgraph._version import VERSION
from emgraph.errors import ClusterError, EmgraphError, storage_errors
from emgraph.external import IOCounts, Machine, host
from emgraph.external.ledger import PhaseRecord
from emgraph.external.machine import Observer
from emgraph.rows import Rows
from emgraph.running.checkpoints import Checkpoint, Receipt
from emgraph.running.cluster.connection import unseen_error, version_error
from emgraph.running.cluster.slots import WorkerSlot, WorkerSlots, slot_sizes
from emgraph.running.cluster.tasks import ClusterJob, Task, read_receipt
from emgraph.running.progress import Heartbeat
from emgraph.running.root_search import Finished, RootSearch
from emgraph.store.durable import sync
from emgraph.writing import write

_WATCH_SECONDS = 0.5
_SLOTS = WorkerSlots()


def run_task(version: str, job_fields: dict[str, Any], *task_fields: Any) -> str | Exception:
    """Run one task, and return its receipt: what it found and what that cost.

    The receipt is JSON text, because Dask would walk through a dict to find its size. An expected
    failure is returned and not raised, because Dask would log its traceback.
    """
    from distributed import get_worker

    worker = get_worker()
    if version != VERSION:
        return version_error(f"the worker {worker.address}", VERSION, version)
    job, task = ClusterJob(**job_fields), Task(*task_fields)
    for path in (*job.stores, job.attempts):
        if not os.access(path, os.R_OK):
            return unseen_error(worker.address, path, "read")
    try:
        if receipt := read_receipt(Path(job.attempts).with_name(task.name), job):
            return json.dumps(receipt)
        plan = slot_sizes(job, worker.state.nthreads, worker.memory_manager.memory_limit)
        with _SLOTS.take(job, plan, worker.local_directory) as slot:
            facts = {"worker": worker.address, "memory": plan.memory}
            return json.dumps(_attempt(job, task, slot, facts))
    except (EmgraphError, OSError) as error:
        kind = type(error) if isinstance(error, EmgraphError) else ClusterError
        return kind(f"on the worker {worker.address}: {error}")


def forget(attempts: str) -> None:
    """Free what this worker holds for a job that has ended."""
    _SLOTS.clear(attempts)


def dask_setup(worker: object) -> None:
    """Make a local cluster's workers ignore Ctrl-C, so that the client can end them in order."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _attempt(job: ClusterJob, task: Task, slot: WorkerSlot, receipt: Receipt) -> Receipt:
    machine, attempts = slot.machine, Path(job.attempts)
    machine.observer = _watcher(attempts)
    folder = attempts / secrets.token_hex(8)
    before, started = machine.ledger.phases, perf_counter()
    sorted_before = dict(machine.ledger.sorted_items)
    try:
        with storage_errors(attempts):
            folder.mkdir()
        with machine.phase("search"):
            slot.search = slot.search or resolve_name(job.search).reopen(machine, job.shared)
            loaded = perf_counter()
            checkpoint = Checkpoint(slot.search, folder, "write")
            with checkpoint.appending():
                done = _search(job, task, slot.search, checkpoint, folder)
                if job.part is not None:
                    receipt["bytes"] = (folder / job.part).stat().st_size
                receipt = checkpoint.commit(
                    done,
                    **receipt,
                    load_seconds=loaded - started,
                    seconds=perf_counter() - loaded,
                    peak_rss_bytes=host.peak_rss(),
                    phases=_phases_since(before, machine),
                    sorted_items={
                        sorter: items - sorted_before[sorter]
                        for sorter, items in machine.ledger.sorted_items.items()
                    },
                )
        first = _commit(folder, attempts.with_name(task.name), job)
        return first or receipt | {"seconds": perf_counter() - loaded}
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _search(
    job: ClusterJob, task: Task, search: RootSearch, checkpoint: Checkpoint, folder: Path
) -> Finished:
    """Search the task's roots, and write its part if it has one."""
    tally, listing = search.tally_type(), job.part is not None
    found = search.run_between(*task.ends, listing=listing, limit=task.limit, checkpoints=False)

    def rows() -> Iterator[Rows | None]:
        nonlocal tally
        for item in found:
            if isinstance(item, Finished):
                tally += item.tally
            yield item if isinstance(item, Rows) else None

    with closing(found):
        if job.product == "parquet":
            write(search.labelled(rows()), search.layout, folder / str(job.part), search.machine)
        else:
            for some in rows():
                if some is not None:
                    checkpoint.add(some)
    return Finished(task.stop, tally)


def _commit(attempt: Path, finished: Path, job: ClusterJob) -> Receipt | None:
    """Make ``attempt`` the task's result. If another was first, return its receipt."""
    with storage_errors(finished):
        sync(attempt)
        try:
            attempt.rename(finished)
        except OSError:
            if first := read_receipt(finished, job):
                return first
            raise
    return None


def _watcher(attempts: Path) -> Observer:
    """Dask cannot interrupt a running task, so the task looks to see that it is still wanted."""
    next_look = 0.0

    def watch() -> None:
        nonlocal next_look
        if perf_counter() >= next_look:
            next_look = perf_counter() + _WATCH_SECONDS
            if not attempts.exists():
                raise ClusterError(f"the search was called off: {attempts} is gone.")

    return Heartbeat(watch)


def _phases_since(before: dict[str, PhaseRecord], machine: Machine) -> list[dict[str, Any]]:
    phases = []
    for name, record in machine.ledger.phases.items():
        earlier = before.get(name, PhaseRecord(name, IOCounts()))
        record.io -= earlier.io
        record.seconds -= earlier.seconds
        record.merge_passes -= earlier.merge_passes
        phases.append(record.as_dict())
    return phases
