"""Holding a folder against other processes, on this host or on others that share it.

The lock is a ``flock`` on a regular file inside the folder, since NFS keeps a lock on a directory
to itself. Where locks are unsupported, or do not leave the host, the file's content decides: it
names the holder, and only a host that can see that the holder is dead may take over.
"""

import fcntl
import json
import os
from contextlib import suppress
from pathlib import Path

from emgraph.external import host

LOCK_FILE = ".emgraph-lock"

_HOST_ONLY_OPTIONS = {"nolock", "local_lock=all", "local_lock=flock", "localflock"}


class FolderLock:
    """A lock that lasts until ``release`` or the end of the process, even through a rename."""

    def __init__(self, folder: int, file: int) -> None:
        self._descriptors = [folder, file]
        self._process = os.getpid()

    def release(self) -> None:
        if self._descriptors:
            (folder, file), self._descriptors = self._descriptors, []
            with suppress(OSError):
                if self._process == os.getpid() and _is_in_place(file, folder):
                    os.unlink(LOCK_FILE, dir_fd=folder)
            os.close(file)
            os.close(folder)


def try_lock(folder: str | Path) -> FolderLock | None:
    """Hold ``folder``, or return None if another process does or may."""
    parent, file = os.open(folder, os.O_RDONLY | os.O_DIRECTORY), None
    try:
        file = _claim(parent, not _HOST_ONLY_OPTIONS & set(host.mount_of(Path(folder)).options))
    finally:
        if file is None:
            os.close(parent)
    return None if file is None else FolderLock(parent, file)


def stale_lock_advice(folder: Path) -> str:
    return f"If none is running, on any host, delete {folder / LOCK_FILE}."


def _claim(folder: int, locks_travel: bool) -> int | None:
    """Open and lock the file, again if its last holder deleted it in the meantime."""
    while True:
        flags, created = os.O_RDWR | os.O_NOFOLLOW, True  # NFS locks only a file open for writing.
        try:
            file = os.open(LOCK_FILE, flags | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=folder)
        except FileExistsError:
            try:
                file, created = os.open(LOCK_FILE, flags, dir_fd=folder), False
            except FileNotFoundError:
                continue
        won = False
        try:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return None
            except OSError:
                locks_travel = False
            if not _is_in_place(file, folder):
                continue
            if not created and not _is_abandoned(os.pread(file, 4096, 0), locks_travel):
                return None
            holder = {"host": host.identity(), "process": os.getpid(), "locked": locks_travel}
            with suppress(OSError):  # A full disk is reported by whoever needs the room.
                os.pwrite(file, json.dumps(holder).encode().ljust(512), 0)
                if not locks_travel:
                    os.fsync(file)
            won = True
            return file
        finally:
            if not won:
                os.close(file)


def _is_in_place(file: int, folder: int) -> bool:
    try:
        return os.path.samestat(os.fstat(file), os.stat(LOCK_FILE, dir_fd=folder))
    except FileNotFoundError:
        return False


def _is_abandoned(content: bytes, locked: bool) -> bool:
    """Whether the holder that ``content`` names is dead.

    Our having got the lock proves that only if the holder's lock was visible to every host.
    Otherwise we can tell only on the holder's own host, by looking for its process.
    """
    try:
        holder = json.loads(content)
        if locked and holder["locked"]:
            return True
        if holder["host"] == host.identity():
            os.kill(holder["process"], 0)
    except ProcessLookupError:
        return True
    except PermissionError:
        pass
    except (ValueError, TypeError, KeyError):
        return locked
    return False
