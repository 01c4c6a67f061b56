"""One task on a Dask worker: search a range of roots, and leave a part and a receipt."""

import os
import secrets
import shutil
import signal
import zlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from emgraph import cliques
from emgraph._version import VERSION
from emgraph.cliques import Tally
from emgraph.cluster.connection import unseen_error, version_error
from emgraph.cluster.inputs import Inputs, read_inputs
from emgraph.cluster.seats import Seat, Seats, seating
from emgraph.cluster.tasks import PARTS, RECEIPT, Job, Receipt, Task, read_receipt
from emgraph.errors import ClusterError, EmgraphError
from emgraph.external import IOCounts, Machine, host
from emgraph.external.ledger import PhaseRecord
from emgraph.external.machine import Observer
from emgraph.formats.writing import Layout, atomic_file, write
from emgraph.formats.writing.atomic import storage_errors
from emgraph.queries.flat_rows import flatten
from emgraph.queries.labelling import labelled
from emgraph.rows import Rows
from emgraph.store.durable import sync, write_json

_WATCH_SECONDS = 0.5
_SEATS = Seats()


def run_task(version: str, job_fields: dict[str, Any], *task_fields: Any) -> Receipt | Exception:
    """The task's receipt. An expected failure is returned, or Dask would log its traceback."""
    from distributed import get_worker

    worker = get_worker()
    if version != VERSION:
        return version_error(f"the worker {worker.address}", VERSION, version)
    job, task = Job(**job_fields), Task(*task_fields)
    for path in filter(None, (job.ordering, job.labels, job.attributes, job.attempts)):
        if not os.access(path, os.R_OK):
            return unseen_error(worker.address, path, "read")
    try:
        if receipt := read_receipt(Path(job.attempts).with_name(task.name), job.product):
            return receipt
        plan = seating(job, worker.state.nthreads, worker.memory_manager.memory_limit)
        with _SEATS.take(job, plan, worker.local_directory) as seat:
            return _attempt(job, task, seat, {"worker": worker.address, "memory": plan.memory})
    except (EmgraphError, OSError) as error:
        kind = type(error) if isinstance(error, EmgraphError) else ClusterError
        return kind(f"on the worker {worker.address}: {error}")


def forget(attempts: str) -> None:
    """Free what this worker holds for a job that has ended."""
    _SEATS.clear(attempts)


def dask_setup(worker: object) -> None:
    """Run by a local cluster's workers. Ctrl-C reaches them too, but the client must end them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _attempt(job: Job, task: Task, seat: Seat, receipt: Receipt) -> Receipt:
    machine, attempts = seat.machine, Path(job.attempts)
    machine.observer = _watcher(attempts)
    folder = attempts / secrets.token_hex(8)
    before, started = machine.ledger.phases, perf_counter()
    try:
        with storage_errors(attempts):
            folder.mkdir()
        with machine.phase("search"):
            seat.inputs = seat.inputs or read_inputs(job, machine)
            loaded = perf_counter()
            receipt |= _search(job, task, seat.inputs, folder)
        receipt |= {
            "load_seconds": loaded - started,
            "seconds": perf_counter() - loaded,
            "peak_rss_bytes": host.peak_rss(),
            "phases": _phases_since(before, machine),
        }
        write_json(folder / RECEIPT, receipt)
        first = _commit(folder, attempts.with_name(task.name), job)
        return first or receipt | {"seconds": perf_counter() - loaded}
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _search(job: Job, task: Task, inputs: Inputs, folder: Path) -> Receipt:
    """Write the task's part, if it has one, and return the tally and the part's size."""
    machine, tally, facts = inputs.oriented.machine, Tally(), {}

    def found() -> Iterator[Rows | None]:
        nonlocal tally
        query, listing = replace(inputs.query, limit=task.limit), job.product != "tally"
        with closing(
            cliques.search(
                inputs.oriented, query, listing=listing, start=task.start, stop=task.stop
            )
        ) as items:
            for item in items:
                if isinstance(item, Rows):
                    yield item
                else:
                    tally += item.tally
                    yield None

    with closing(found()) as rows:  # type: ignore[type-var]
        if job.product == "tally":
            for _ in rows:
                pass
        elif job.product == "ranks":
            facts["crc32"] = _write_ranks(rows, folder / PARTS["ranks"], machine)
        else:
            assert inputs.labels is not None
            tag_type = None if inputs.tag_labels is None else inputs.tag_labels.type
            layout = Layout("clique", True, inputs.labels.type, (), tag_type)
            chunks = labelled(rows, inputs.labels, inputs.tag_labels)
            write(chunks, layout, folder / PARTS["parquet"], machine)
    if job.product in PARTS:
        facts["bytes"] = (folder / PARTS[job.product]).stat().st_size
    return {"tally": tally.to_json(), **facts}


def _write_ranks(found: Iterator[Rows | None], path: Path, machine: Machine) -> int:
    """Returns the file's checksum."""
    meter, crc32 = machine.ledger.meter("write"), 0
    with atomic_file(path) as file:
        for rows in found:
            if rows is not None:
                with machine.phase("write"):
                    data = flatten(rows).view(np.uint8).data
                    crc32 = zlib.crc32(data, crc32)
                    meter.add(file.write(data))
    return crc32


def _commit(attempt: Path, finished: Path, job: Job) -> Receipt | None:
    """Make ``attempt`` the task's result. If another was first, return its receipt."""
    with storage_errors(finished):
        sync(attempt)
        try:
            attempt.rename(finished)
        except OSError:
            if first := read_receipt(finished, job.product):
                return first
            raise
    return None


def _watcher(attempts: Path) -> Observer:
    """Dask cannot interrupt a running task, so the task looks to see that it is still wanted."""
    next_look = 0.0

    def watch(*progress: object) -> None:
        nonlocal next_look
        if perf_counter() >= next_look:
            next_look = perf_counter() + _WATCH_SECONDS
            if not attempts.exists():
                raise ClusterError(f"the search was called off: {attempts} is gone.")

    return watch


def _phases_since(before: dict[str, PhaseRecord], machine: Machine) -> list[dict[str, Any]]:
    phases = []
    for name, record in machine.ledger.phases.items():
        earlier = before.get(name, PhaseRecord(name, IOCounts()))
        record.io -= earlier.io
        record.seconds -= earlier.seconds
        record.merge_passes -= earlier.merge_passes
        phases.append(record.as_dict())
    return phases
