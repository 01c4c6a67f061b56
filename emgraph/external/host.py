"""What the operating system says about memory, cores and temporary folders."""

import ctypes
import os
import resource
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

_CGROUP_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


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
    mount = root / "sys/fs/cgroup" / controller
    yield mount
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(","):
            relative = Path(group.lstrip("/"))
            yield from (mount / folder for folder in (relative, *relative.parents))


def available_memory(root: Path = Path("/")) -> int:
    """Bytes that this process could take now, within the limits of its container."""
    kilobytes = _field(root / "proc/meminfo", "MemAvailable")
    if kilobytes is None:
        room = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    else:
        room = kilobytes * 1024
    for controller, limit_file, usage_file, cache_field in _CGROUP_FILES:
        for group in _control_groups(root, controller):
            limit = _text(group / limit_file).strip()
            if limit.isdigit():
                cache = _field(group / "memory.stat", cache_field) or 0
                used = int(_text(group / usage_file).strip() or 0) - cache
                room = min(room, int(limit) - max(0, used))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        mapped = _field(root / "proc/self/status", "VmSize") or 0
        room = min(room, address_space - mapped * 1024)
    return room


def available_cores(root: Path = Path("/")) -> int:
    """Cores that this process may use, within the quota of its container."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for group in _control_groups(root, ""):
        quota = _text(group / "cpu.max").split()
        if len(quota) == 2 and quota[0].isdigit():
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


def temporary_folder() -> Path:
    """The system's temporary folder, or /var/tmp where the default /tmp is kept in memory."""
    folder = tempfile.gettempdir()
    mounts = (line.split()[1:3] for line in _text(Path("/proc/mounts")).splitlines())
    in_memory = "TMPDIR" not in os.environ and [folder, "tmpfs"] in mounts
    return Path("/var/tmp" if in_memory and os.access("/var/tmp", os.W_OK) else folder)
