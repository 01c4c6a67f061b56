"""The scratch folders of one machine: made on first use, locked, and cleared after a crash."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from emgraph.errors import UsageError, storage_errors
from emgraph.external.locks import LOCK_FILE, FolderLock, try_lock

_PREFIX = "emgraph-scratch-"


def scratch_errors(path: str | Path) -> AbstractContextManager[None]:
    advice = "Free some space there, or name another disk with --tmp-dir or --work-dir."
    return storage_errors(f"to {path}", advice)


def _clear_leftovers(parent: Path) -> None:
    """Remove the scratch folders that this user's dead processes left in ``parent``."""
    for folder in parent.glob(_PREFIX + "*"):
        with suppress(OSError):
            # A lock file is empty until its maker has locked it.
            ours = folder.lstat().st_uid == os.getuid() and (folder / LOCK_FILE).stat().st_size
            if ours and (lock := try_lock(folder)) is not None:
                _clear(folder, lock)


def _clear(folder: str | Path, lock: "FolderLock | None") -> None:
    """Delete a scratch folder. The lock file goes last, so a later run can finish after a crash."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                shutil.rmtree(entry.path, ignore_errors=True)
            elif entry.name != LOCK_FILE:
                with suppress(OSError):
                    os.unlink(entry.path)
    if lock is not None:
        lock.release()  # NFS cannot remove a folder in which a file is open.
    shutil.rmtree(folder, ignore_errors=True)


def _remove(folders: dict[Path, tuple[str, "FolderLock | None"]], owner: int) -> None:
    while folders and os.getpid() == owner:
        _clear(*next(iter(folders.values())))
        del folders[next(iter(folders))]


class Scratch:
    """Names scratch files, and tracks the bytes in them. Disks are dealt to the folders in turn."""

    def __init__(self, parents: Sequence[Path]) -> None:
        for parent in parents:
            try:
                parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise UsageError(f"cannot keep scratch in {parent}: {error.strerror}.") from None
            _clear_leftovers(parent)
        self._parents = [parent.absolute() for parent in parents]
        self._files = 0
        self._closed = False
        self.bytes = 0
        self.peak_bytes = 0
        self._begin()

    def _begin(self) -> None:
        """Each process has folders of its own: a forked child never adds to its parent's."""
        self._owner = os.getpid()
        self._folders: dict[Path, tuple[str, FolderLock | None]] = {}
        weakref.finalize(self, _remove, self._folders, self._owner)

    def new_path(self, disk: int) -> str:
        if self._closed:
            raise UsageError("the graph or machine is closed.")
        if self._owner != os.getpid():
            self._begin()
        parent = self._parents[disk % len(self._parents)]
        if parent not in self._folders:
            with scratch_errors(parent):
                folder = tempfile.mkdtemp(prefix=_PREFIX, dir=parent)
                self._folders[parent] = (folder, try_lock(folder))
        self._files += 1
        return os.path.join(self._folders[parent][0], f"{self._files}.arrows")

    def grow(self, nbytes: int) -> None:
        self.bytes += nbytes
        self.peak_bytes = max(self.peak_bytes, self.bytes)

    def free_bytes(self) -> int:
        """What striping can still write: the fullest file system sets the limit."""
        devices = [parent.stat().st_dev for parent in self._parents]
        return min(
            space.f_bavail * space.f_frsize * len(devices) // devices.count(device)
            for space, device in zip(map(os.statvfs, self._parents), devices, strict=True)
        )

    def close(self) -> None:
        self._closed = True
        _remove(self._folders, self._owner)
        for parent in self._parents:  # Forked workers are often ended with no chance to tidy up.
            _clear_leftovers(parent)
