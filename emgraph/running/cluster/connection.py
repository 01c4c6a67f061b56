"""Reaching a scheduler, and finding out early whether its workers can do the work."""

import logging
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from emgraph._version import VERSION
from emgraph.errors import ClusterError, UsageError, storage_errors
from emgraph.external import Machine
from emgraph.external.model import MINIMUM_MEMORY
from emgraph.running.cluster.folders import scratch_folder
from emgraph.running.cluster.slots import SHARE_OF_LIMIT

if TYPE_CHECKING:
    from distributed import Client

LOCAL = "local"
CONNECT_SECONDS = 5
_ANSWER_SECONDS = 60
_LOOPBACK = "127.0.0.1"
_VERSION_NAME = "emgraph:__version__"


def check_scheduler(scheduler: Any, folders: Iterable[Path] = ()) -> None:
    """Raise unless the scheduler answers, and its workers have this emgraph and see ``folders``."""
    check_argument(scheduler)
    if scheduler != LOCAL:
        with ExitStack() as opened:
            client = _client_of(scheduler, opened)
            check_versions(client)
            check_shared(client, folders)


def check_argument(scheduler: Any) -> None:
    """Refuse a ``scheduler`` that is wrong in a way that shows without connecting."""
    if find_spec("distributed") is None:
        raise UsageError(
            "a scheduler needs Dask, which is not installed.\n"
            "In emgraph's folder, run: pip install '.[cluster]'"
        )
    if isinstance(scheduler, str) and scheduler.strip():
        return
    from distributed import Client

    if not isinstance(scheduler, Client):
        raise UsageError(
            f'the scheduler is an address, "local", or a Dask Client, not {scheduler!r}.'
        )
    if scheduler.asynchronous:
        raise UsageError("the Dask client is asynchronous. Pass its scheduler's address instead.")


@contextmanager
def connected(scheduler: Any, machine: Machine) -> Iterator["Client"]:
    """A client of ``scheduler``. What is opened here is closed here; a user's client stays open."""
    with ExitStack() as opened:
        local = scheduler == LOCAL
        yield _local_client(machine, opened) if local else _client_of(scheduler, opened)


def _client_of(scheduler: Any, opened: ExitStack) -> "Client":
    if isinstance(scheduler, str):
        return opened.enter_context(closing(_remote_client(scheduler)))
    if scheduler.status != "running":
        raise ClusterError(f"the Dask client is {scheduler.status}. Connect a new one.")
    return scheduler


def _remote_client(address: str) -> "Client":
    from distributed import Client
    from distributed.comm import get_address_host_port

    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise UsageError(
            f"cannot read the scheduler's address {address!r}. Write it like tcp://host:8786, or "
            'say "local".'
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        cause = error.__cause__ or error
        raise ClusterError(
            f"cannot reach a Dask scheduler at {address}: {str(cause) or 'it did not answer'}.\n"
            "Check the address, and that the scheduler is running."
        ) from error


def local_memory_limit(machine: Machine) -> int:
    """The limit under which Dask lets each local worker have its budget.

    A budget that the user named is each worker's. The default, half of the host, is divided.
    """
    sharers = machine.threads if machine.memory_is_default else 1
    return int(max(MINIMUM_MEMORY, machine.memory // sharers) / SHARE_OF_LIMIT) + 1


def _local_client(machine: Machine, opened: ExitStack) -> "Client":
    from distributed import Client, LocalCluster

    folder = scratch_folder(machine)
    opened.callback(shutil.rmtree, folder, ignore_errors=True)
    try:
        cluster = LocalCluster(
            n_workers=machine.threads,
            threads_per_worker=1,
            memory_limit=local_memory_limit(machine),
            host=_LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            local_directory=str(folder),
            preload=["emgraph.running.cluster.worker"],
            silence_logs=logging.CRITICAL,
        )
    except (OSError, RuntimeError) as error:
        raise ClusterError(
            f"cannot start a local cluster: {error}\nIn a script, the code that starts one must "
            'be under `if __name__ == "__main__":`.'
        ) from error
    opened.enter_context(cluster)
    return opened.enter_context(closing(Client(cluster, set_as_default=False)))


def ask(client: "Client", question: Callable[[], Any], seconds: float = _ANSWER_SECONDS) -> Any:
    """Make one call of the client with a time-out, since a silent worker would block it for
    ever."""

    async def answer() -> Any:
        return await question()

    try:
        return client.sync(answer, callback_timeout=seconds)
    except (OSError, RuntimeError, AttributeError) as error:
        if not isinstance(error, OSError) and client.status == "running":
            raise
        raise ClusterError(
            f"the Dask cluster does not answer: {str(error) or f'nothing came in {seconds} s'}."
        ) from error


def thread_count(client: "Client") -> int:
    return sum(ask(client, client.nthreads).values())


def check_versions(client: "Client") -> None:
    """Check each process's version of emgraph. The scheduler too imports it, to unpack tasks."""
    try:
        ask(client, lambda: client.run_on_scheduler(resolve_name, _VERSION_NAME))
    except ImportError:
        raise version_error("the scheduler", None, VERSION) from None
    answers = ask(client, lambda: client.run(resolve_name, _VERSION_NAME, on_error="return"))
    for address, answer in answers.items():
        if isinstance(answer, ImportError):
            raise version_error(f"the worker {address}", None, VERSION)
        # Any other exception is from a worker that has just left.
        if isinstance(answer, str) and answer != VERSION:
            raise version_error(f"the worker {address}", answer, VERSION)


def version_error(who: str, found: str | None, wanted: str) -> ClusterError:
    has = "no emgraph" if found is None else f"emgraph {found}"
    return ClusterError(
        f"{who} has {has}, and the client has emgraph {wanted}.\n"
        "Install the same version throughout the cluster, and restart it."
    )


def check_shared(client: "Client", folders: Iterable[Path]) -> None:
    """Check that workers see a file made now in each folder, not just a folder of that name."""
    for folder in dict.fromkeys(folder.absolute() for folder in folders):
        probe = folder / f".emgraph-probe-{secrets.token_hex(8)}"
        with storage_errors(folder):
            probe.mkdir(parents=True)
        try:
            check_access(client, probe, os.R_OK | os.W_OK | os.X_OK, folder)
        finally:
            probe.rmdir()


def check_access(client: "Client", path: Path, mode: int, shown: Path) -> None:
    answers = ask(client, lambda: client.run(os.access, str(path), mode, on_error="ignore"))
    for address, allowed in answers.items():
        if not allowed:
            raise unseen_error(address, shown, "write in" if mode & os.W_OK else "read")


def unseen_error(address: str, path: str | Path, verb: str) -> ClusterError:
    return ClusterError(
        f"the worker {address} cannot see or {verb} {path}.\nPut a stored graph, the work "
        "directory (--work-dir) and a Parquet output on storage that every worker has at the "
        "same path."
    )
