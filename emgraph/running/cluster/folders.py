"""The folders of a search on shared storage, and a result that is a folder of Parquet parts."""

import os
import re
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import filterfalse
from pathlib import Path
from typing import TypeGuard

from emgraph.errors import StorageError, UsageError, storage_errors
from emgraph.external import Machine, host
from emgraph.external.locks import FolderLock, stale_lock_advice, try_lock
from emgraph.external.machine import Folders, folders_of
from emgraph.store.durable import sync
from emgraph.writing import check_writable
from emgraph.writing.destination import Target, format_of, path_of


def scratch_folder(machine: Machine) -> Path:
    """The name for a folder among the machine's scratch, which is cleared even after a crash."""
    return Path(machine._scratch.new_path(0)).with_suffix(".cluster")


@contextmanager
def held(folder: Path, shown: object, keep: bool) -> Iterator[Path]:
    """Make and lock ``folder``, and delete it afterwards unless it is to be kept."""
    with storage_errors(shown):
        folder.mkdir(exist_ok=True)
        lock = try_lock(folder)
    if lock is None:
        advice = stale_lock_advice(folder)
        raise StorageError(f"cannot write {shown}: another search is writing it.\n{advice}")
    try:
        yield folder
    finally:
        if not keep:
            remove(folder, lock)
        lock.release()


def listed(parent: Path) -> set[str]:
    """The names in ``parent``. Use this to look for an entry that another host may yet make.

    NFS caches a failed look-up for up to a minute, even after the entry has appeared. Listing the
    folder caches no failure, and makes NFS recheck those that it has cached.
    """
    try:
        return set(os.listdir(parent))
    except FileNotFoundError:
        return set()


def revalidate(parent: Path) -> None:
    """Make NFS forget what it remembers of the entries of ``parent``, if that has changed."""
    with suppress(OSError):
        os.close(os.open(parent, os.O_RDONLY | os.O_DIRECTORY))


def remove(folder: Path, lock: FolderLock | None = None) -> None:
    """Delete a folder in which workers may still write. Once it is renamed, they cannot."""
    doomed = folder.with_name(f"{folder.name}.gone")
    shutil.rmtree(doomed, ignore_errors=True)
    with suppress(OSError):
        folder.rename(doomed)
    if lock is not None:
        lock.release()  # NFS cannot remove a folder in which a file is open.
    for name in (folder, doomed):
        shutil.rmtree(name, ignore_errors=True)


def takes_parts(target: Target) -> TypeGuard[str | os.PathLike[str]]:
    """Whether ``target`` names Parquet, and is not a pipe or a device."""
    path = path_of(target)
    if path is None or format_of(target)[0] != "parquet":
        return False
    return os.path.isdir(path) or os.path.isfile(path) or not os.path.exists(path)


def check_parts_target(target: str | os.PathLike[str], name: str) -> None:
    """Refuse a place for parts unless it is free, a file, or a folder of nothing but parts."""
    path, part = Path(target), re.compile(rf"{re.escape(name)}-\d+\.parquet|\.DS_Store")
    if not path.is_dir():
        check_writable(path)
    elif strangers := sorted(filterfalse(part.fullmatch, os.listdir(path))):
        raise UsageError(
            f"cannot write {path}: it holds {strangers[0]!r}, which is no part of an earlier "
            "result. Name a new folder."
        )


def staging_for(target: Path) -> Path:
    """The folder in which parts wait. It lies beside the target, so they are moved and not
    copied."""
    real = Path(os.path.realpath(target))
    stem = f"{real.name[:40]}-{zlib.crc32(os.fsencode(real.name)):08x}"
    return real.with_name(f".{stem}.emgraph-parts")


def publish(parts: Iterable[Path], staging: Path, target: Path, name: str) -> None:
    """Make ``target`` the folder of ``parts``, in place of what it was."""
    real, whole, older = Path(os.path.realpath(target)), staging / "whole", staging / "older"
    with storage_errors(target):
        whole.mkdir()
        for number, part in enumerate(parts):
            placed = whole / f"{name}-{number:05}.parquet"
            try:
                os.link(part, placed)  # The task stays finished, should the client die now.
            except OSError:
                part.rename(placed)
        sync(whole)
        check_parts_target(target, name)
        try:
            if real.exists():
                real.rename(older)
            whole.rename(real)
        finally:
            if older.exists() and not real.exists():
                older.rename(real)
        sync(real.parent)


def shared_folders(output: Target, work_dir: Folders, tmp_dir: Folders) -> list[Path]:
    """The folders that the workers must see, for a command with these options."""
    home = folders_of(tmp_dir) or [host.temporary_folder()]
    beside = [staging_for(Path(output)).parent] if takes_parts(output) else []
    return [*(folders_of(work_dir) or home[:1]), *beside]
