"""What the operating system says about memory, cores and file systems."""

import ctypes
import os
import re
import resource
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_CGROUP_FILES = (
    ("", ("memory.max", "memory.high"), "memory.current", ""),
    ("memory", ("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
)
"""For control groups of version 2 and of version 1: the controller, the files with its limits and
its usage, and the prefix of its statistics."""

_RECLAIMABLE = ("inactive_file", "active_file", "slab_reclaimable")


class Mount(NamedTuple):
    kind: str
    options: list[str]


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _field(path: Path, name: str) -> int | None:
    for line in _text(path).splitlines():
        words = line.replace(":", " ").split()
        if words[:1] == [name]:
            return int(words[1])
    return None


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """This process's control group and its ancestors, any of which may set a limit."""
    base = root / "sys/fs/cgroup"
    yield base / controller
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(","):
            relative = Path(group.lstrip("/"))
            # Controllers that are mounted together may have only a joint folder: "cpu,cpuacct".
            for mount in {base / controller, base / controllers}:
                yield from (mount / folder for folder in (relative, *relative.parents))


def available_memory(root: Path = Path("/")) -> int:
    """Bytes that this process could take now, within the limits of its container."""
    kilobytes = _field(root / "proc/meminfo", "MemAvailable")
    if kilobytes is None:
        room = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    else:
        room = kilobytes * 1024
    for controller, limit_files, usage_file, prefix in _CGROUP_FILES:
        for group in _control_groups(root, controller):
            texts = (_text(group / name).strip() for name in limit_files)
            if limits := [int(text) for text in texts if text.isdigit()]:
                cache = sum(_field(group / "memory.stat", prefix + n) or 0 for n in _RECLAIMABLE)
                used = int(_text(group / usage_file).strip() or 0) - cache
                room = min(room, min(limits) - max(0, used))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        mapped = _field(root / "proc/self/status", "VmSize") or 0
        room = min(room, address_space - mapped * 1024)
    return room


def available_cores(root: Path = Path("/")) -> int:
    """Cores that this process may use, within the quota of its container."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    quotas = [_text(group / "cpu.max").split() for group in _control_groups(root, "")]
    for group in _control_groups(root, "cpu"):
        quotas.append([_text(group / f"cpu.cfs_{part}_us").strip() for part in ("quota", "period")])
    for quota in quotas:
        if len(quota) == 2 and quota[0].isdigit() and quota[1].isdigit():
            cores = min(cores, -(-int(quota[0]) // int(quota[1])))
    return max(1, cores)


def peak_rss() -> int:
    """The most bytes that this process has had resident."""
    # Linux carries a parent's ru_maxrss over into its child; VmHWM starts afresh.
    kilobytes = _field(Path("/proc/self/status"), "VmHWM")
    if kilobytes is not None:
        return kilobytes * 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def return_free_memory() -> None:
    """Make the allocators give the system what they hold for reuse."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
    if pool := getattr(sys.modules.get("pyarrow"), "default_memory_pool", None):
        pool().release_unused()


def mount_of(folder: Path, root: Path = Path("/")) -> Mount:
    """The file system that ``folder`` is on. Its kind is empty where the system does not say."""
    real, found, longest = os.path.realpath(folder) + "/", Mount("", []), 0
    for line in _text(root / "proc/mounts").splitlines():
        _, point, kind, options = line.split(" ")[:4]
        point = re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), point).rstrip("/") + "/"
        if real.startswith(point) and len(point) >= longest:
            found, longest = Mount(kind, options.split(",")), len(point)
    return found


def in_memory(folder: Path) -> bool:
    return mount_of(folder).kind in ("tmpfs", "ramfs")


def identity() -> str:
    """Identifies this host. Two processes with the same identity see the same process ids."""
    try:
        namespace = os.readlink("/proc/self/ns/pid")
    except OSError:
        namespace = ""
    return f"{os.uname().nodename} {namespace}"


def temporary_folder() -> Path:
    """The system's temporary folder, or /var/tmp where the default /tmp is kept in memory."""
    # Importing tempfile takes milliseconds, so it is asked only if it might name another folder.
    configured = "tempfile" in sys.modules or {"TMPDIR", "TEMP", "TMP"} & os.environ.keys()
    folder = Path("/tmp")
    if configured or not os.access(folder, os.W_OK):
        folder = Path(tempfile.gettempdir())
    avoided = "TMPDIR" not in os.environ and in_memory(folder)
    return Path("/var/tmp") if avoided and os.access("/var/tmp", os.W_OK) else folder
