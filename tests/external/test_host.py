"""Control groups and mounts as files under a false root, locks on a mock of NFS, and ulimit -v."""

import errno
import fcntl
import os
import stat
import subprocess
import sys
import threading

import numpy as np
import pytest

import emgraph
from emgraph.errors import UsageError
from emgraph.external import Machine, Model, host
from emgraph.external.locks import LOCK_FILE, try_lock
from emgraph.external.thread_pool import ThreadPool

GB = 10**9
V2 = "sys/fs/cgroup/job/"
V1 = "sys/fs/cgroup/memory/job/"


def lay_out(root, files):
    groups = "0::/job\n4:memory:/job\n3:cpu,cpuacct:/job"
    common = {"proc/meminfo": "MemAvailable: 64000000 kB\n", "proc/self/cgroup": groups}
    for name, text in (common | files).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


@pytest.mark.parametrize(
    "files, expected",
    [
        ({V2 + "memory.max": "max", V2 + "memory.high": 3 * GB, V2 + "memory.current": GB}, 2 * GB),
        ({V2 + "memory.max": 2 * GB, V2 + "memory.high": 3 * GB}, 2 * GB),
        ({V2 + "memory.max": 4 * GB, V2 + "memory.high": 3 * GB}, 3 * GB),
        (
            {
                V2 + "memory.max": 16 * GB,
                V2 + "memory.current": 16 * GB,
                # Shared memory counts as "file", and cannot be reclaimed.
                V2 + "memory.stat": f"anon {GB}\nfile {14 * GB}\nshmem {2 * GB}\n"
                f"inactive_file {GB}\nactive_file {11 * GB}\nslab_reclaimable {GB}",
            },
            13 * GB,
        ),
        (
            {
                V1 + "memory.limit_in_bytes": 16 * GB,
                V1 + "memory.usage_in_bytes": 16 * GB,
                V1 + "memory.stat": f"active_file 5\ntotal_inactive_file {GB}\n"
                f"total_active_file {14 * GB}",
            },
            15 * GB,
        ),
    ],
)
def test_memory_of_a_container(files, expected, tmp_path):
    assert host.available_memory(lay_out(tmp_path, files)) == expected


@pytest.mark.parametrize(
    "group, quota, expected",
    [("cpu,cpuacct/job", 250_000, 3), ("cpu", 50_000, 1), ("cpu/job", -1, 64)],
)
def test_cores_under_a_version_1_quota(group, quota, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    prefix = f"sys/fs/cgroup/{group}/cpu.cfs_"
    root = lay_out(tmp_path, {prefix + "quota_us": quota, prefix + "period_us": 100_000})
    assert host.available_cores(root) == expected


def test_the_innermost_mount_decides(tmp_path):
    mounts = "/dev/a / ext4 rw 0 0\nhead:/x /no/my\\040files nfs rw,nolock 0 0"
    root = lay_out(tmp_path, {"proc/mounts": mounts})
    assert host.mount_of("/no/my files/work", root) == ("nfs", ["rw", "nolock"])
    assert host.mount_of("/no/my files too", root) == ("ext4", ["rw"])


class MockNFS:
    """Each host sees the others' locks only as NFS shows them: on regular files open for writing.

    ``locks`` is "shared", "local" (mounted with nolock) or "unsupported".
    """

    def __init__(self, monkeypatch, locks):
        self.host, real = "first", fcntl.flock
        mount = host.Mount("nfs", ["nolock"] if locks == "local" else [])

        def flock(descriptor, operation):
            if locks == "unsupported":
                raise OSError(errno.ENOLCK, "No locks available")
            if locks == "shared" and stat.S_ISREG(os.fstat(descriptor).st_mode):
                if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                    raise OSError(errno.EBADF, "Bad file descriptor")
                real(descriptor, operation)

        monkeypatch.setattr(fcntl, "flock", flock)
        monkeypatch.setattr(host, "identity", lambda: self.host)
        monkeypatch.setattr(host, "mount_of", lambda folder: mount)


@pytest.fixture(params=["shared", "local", "unsupported"])
def nfs(request, monkeypatch):
    mock = MockNFS(monkeypatch, request.param)
    mock.locks = request.param
    return mock


@pytest.mark.parametrize("other", ["first", "second"])
def test_a_run_leaves_live_scratch_alone(other, nfs, tmp_path):
    with Machine(Model(256, 8), tmp_dir=tmp_path) as live:
        run = live.store([np.ones(999, np.uint64)])
        nfs.host = other
        Machine(Model(256, 8), tmp_dir=tmp_path).close()
        assert run.read().sum() == 999
    assert os.listdir(tmp_path) == []


def die_holding(folder):
    folder.mkdir()
    if not (child := os.fork()):
        try:
            try_lock(folder)
        finally:
            os._exit(0)
    os.waitpid(child, 0)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_dead_scratch_is_cleared_by_whoever_can_tell(nfs, tmp_path):
    die_holding(tmp_path / "emgraph-scratch-dead")
    nfs.host = "second"
    Machine(Model(256, 8), tmp_dir=tmp_path).close()
    assert bool(os.listdir(tmp_path)) == (nfs.locks != "shared")
    nfs.host = "first"
    Machine(Model(256, 8), tmp_dir=tmp_path).close()
    assert os.listdir(tmp_path) == []


def test_a_work_directory_serves_one_host_at_a_time(nfs, tmp_path):
    triangle = [(1, 2), (2, 3), (1, 3)]
    with emgraph.load(triangle, work_dir=tmp_path):
        nfs.host = "second"
        with pytest.raises(UsageError, match=f"(?s)in use by another run.*delete .*{LOCK_FILE}"):
            emgraph.load(triangle, work_dir=tmp_path)
    with emgraph.load(triangle, work_dir=tmp_path) as graph:
        assert graph.count_cliques() == 1
    assert not list(tmp_path.rglob(LOCK_FILE))


def test_a_thread_that_cannot_start_is_a_lack_of_memory(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(MemoryError, match="--memory"):
        ThreadPool().submit(print)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
@pytest.mark.parametrize("megabytes", [50, 80, 160])
def test_libraries_that_cannot_load_get_the_memory_message(megabytes, tmp_path):
    (tmp_path / "graph.txt").write_text("1 2\n")
    command = [sys.executable, "-m", "emgraph", "cliques", "graph.txt", "-o", "out.parquet"]
    limit = f'ulimit -v {megabytes * 1000} && exec "$@"'
    done = subprocess.run(["sh", "-c", limit, "sh", *command], cwd=tmp_path, capture_output=True)
    assert done.returncode == 3 and b"Traceback" not in done.stderr
    assert b"less memory than the budget" in done.stderr and b"ulimit -v" in done.stderr
