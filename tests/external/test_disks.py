"""Transfers are held at a gate, so that the order of events proves what overlaps."""

import errno
import os
import threading
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

import emgraph
from emgraph.errors import StorageError
from emgraph.external import Machine, Model, block_io, disks, host, sort

PATIENCE = 20


@pytest.fixture
def intercept(monkeypatch):
    """Call ``hook(disk's folder, position, writing)`` before each request, on its disk's thread."""
    real = block_io.transfer

    def install(hook):
        def transfer(request, writing, caching):
            hook(request.path.split(os.sep)[-3], request.position, writing)
            return real(request, writing, caching)

        monkeypatch.setattr(block_io, "transfer", transfer)

    monkeypatch.setattr(disks._Disk, "is_slow", lambda disk, writing: True)
    return install


@pytest.fixture
def direct_folder(tmp_path):
    if host.in_memory(tmp_path) or not block_io.offers_direct_io(tmp_path):
        pytest.skip("the temporary folder has no direct I/O")
    return tmp_path


def keys(count):
    return np.random.default_rng(0).permutation(count).astype(np.uint64)


@pytest.mark.parametrize("stripes", [16, 128], ids=["no buffer pool", "buffer pool"])
def test_four_disks_transfer_at_once(stripes, intercept, tmp_path):
    """No request proceeds until each disk has one in hand: disks taken in turn would never do."""
    barrier, served = threading.Barrier(4, timeout=PATIENCE), Counter()

    def meet(disk, position, writing):
        barrier.wait()
        served[disk, writing, threading.get_ident()] += 1

    intercept(meet)
    folders = [tmp_path / name for name in "abcd"]
    with Machine(Model(stripes * 64, 16, 4), tmp_dir=folders) as machine:
        run = sort(machine, [keys(stripes * 256)])
        assert np.array_equal(np.concatenate([*run.scan()]), np.arange(stripes * 256))
    assert machine.ledger.merge_passes >= 1
    assert len(served) == 8 and len({thread for _, _, thread in served}) == 4
    if stripes == 16:  # A chunk is one stripe, so each meeting of the disks is one parallel I/O.
        assert sum(served.values()) == 4 * machine.io.parallel_ios


def test_a_disk_that_turns_out_slow_gets_its_queue(monkeypatch):
    real, threads = block_io.transfer, []

    def delayed(*arguments):
        threads.append(threading.current_thread())
        threading.Event().wait(0.002)
        return real(*arguments)

    monkeypatch.setattr(block_io, "transfer", delayed)
    with Machine(Model(4096, 16)) as machine:
        machine.store(np.split(keys(160), 10), on_disk=True)
    assert [thread is threading.current_thread() for thread in threads] == [True] * 3 + [False] * 7


def test_a_writer_goes_on_while_its_blocks_wait_for_the_disk(intercept):
    gate, written = threading.Event(), []
    intercept(lambda disk, position, writing: (gate.wait(PATIENCE), written.append(position)))
    with Machine(Model(4096, 16)) as machine, machine.writer(on_disk=True) as writer:
        chunk = np.empty(32, np.uint64)
        for number in range(4):
            chunk[:] = number
            writer.write(chunk)
        assert (machine.io.blocks_written, written) == (8, [])
        gate.set()
        run = writer.finish()
        assert len(written) == 4
        assert run.read().tolist() == np.repeat(range(4), 32).tolist()


def test_a_scan_reads_on_while_its_consumer_holds_a_chunk(intercept):
    reads = threading.Semaphore(0)
    with Machine(Model(4096, 16)) as machine:
        run = machine.store([np.arange(6400, dtype=np.uint64)], on_disk=True)
        intercept(lambda *request: reads.release())
        scan = run.scan()
        taken = [next(scan) for _ in range(3)]
        assert all(reads.acquire(timeout=PATIENCE) for _ in range(5))
        assert machine.io.blocks_read == 5 * 4
        assert np.concatenate([*taken, *scan]).tolist() == list(range(6400))
        assert machine.io.blocks_read == 400


def test_the_buffers_are_inside_m_and_yield_to_a_grant_that_needs_them():
    with Machine(Model(4096, 16)) as machine:
        run = machine.store([np.arange(6400, dtype=np.uint64)], on_disk=True)
        assert machine.ledger.peak_items == 16 + 4096 // 16
        scan = run.scan()
        taken = [next(scan) for _ in range(3)]
        with machine.budget.reserve(machine.budget.available, "a test"):
            taken += [next(scan) for _ in range(3)]
        assert np.concatenate([*taken, *scan]).tolist() == list(range(6400))
        assert machine.io.blocks_read == 400 + 2 * 4  # Two chunks were dropped, and read again.
        assert machine.ledger.peak_items == 4096


@pytest.mark.slow
def test_counts_do_not_depend_on_the_speed_of_the_disks(intercept, tmp_path):
    path = tmp_path / "graph.txt"
    emgraph.generate("power-law", path, edges=6000, seed=1, scramble=True)

    def counts():
        with emgraph.load(path, model="M=4096,B=32,D=2") as graph:
            graph.count_cliques()
            return [(p["io"], p["peak_items"]) for p in graph.report()["phases"]]

    quick = counts()
    intercept(lambda disk, position, writing: threading.Event().wait(position % 7 * 2e-5))
    assert counts() == quick


def test_a_write_that_fails_behind_the_writer_is_raised_by_that_writer(intercept, tmp_path):
    failures = [OSError(errno.ENOSPC, "No space left on device")]

    def fail_once(*request):
        if failures:
            raise failures.pop()

    intercept(fail_once)
    with Machine(Model(4096, 16), tmp_dir=tmp_path) as machine:
        with (
            pytest.raises(StorageError, match="the disk is full"),
            machine.writer(on_disk=True) as writer,
        ):
            writer.write(keys(16))
            writer.finish()
        assert machine.store([keys(999)], on_disk=True).read().tolist() == keys(999).tolist()
    assert os.listdir(tmp_path) == []


def test_short_writes_and_reads_are_continued(monkeypatch):
    for name in ("pwritev", "preadv"):
        real = getattr(os, name)
        monkeypatch.setattr(
            os, name, lambda file, parts, at, real=real: real(file, [parts[0][:50]], at)
        )
    with Machine(Model(1024, 16, 2)) as machine:
        assert machine.store([keys(333)], on_disk=True).read().tolist() == keys(333).tolist()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_finishes_a_scan_whose_reads_were_in_flight(intercept):
    gate, parent = threading.Event(), os.getpid()
    with Machine(Model(4096, 16)) as machine:
        scan = machine.store([np.arange(6400, dtype=np.uint64)], on_disk=True).scan()
        taken = [next(scan)]
        intercept(
            lambda *request: (
                os.getpid() == parent
                and threading.current_thread() is not threading.main_thread()
                and gate.wait(PATIENCE)
            )
        )
        taken.append(next(scan))
        if not (child := os.fork()):
            try:
                os._exit(np.concatenate([*taken, *scan]).tolist() != list(range(6400)))
            finally:
                os._exit(2)
        status = os.waitpid(child, 0)[1]
        gate.set()
        assert status == 0


@pytest.mark.parametrize("model", [Model(8192, 512, 2), Model(1 << 17, 512, 3)])
@pytest.mark.parametrize("dtype, width", [("u1", None), ("u4", None), ("u8", 3)])
def test_records_come_back_by_direct_io(model, dtype, width, direct_folder):
    rng = np.random.default_rng(1)
    with Machine(model, tmp_dir=direct_folder, direct_io=True) as machine:
        for size in (0, 1, 512, 20_001):
            records = rng.integers(0, 200, (size, width) if width else size).astype(dtype)
            run = machine.store(np.array_split(records, 7), dtype, width, on_disk=True)
            for start, stop in [(0, size), *np.sort(rng.integers(0, size + 1, (4, 2))).tolist()]:
                scanned = np.concatenate([records[:0], *run.scan(start, stop)])
                assert np.array_equal(scanned, records[start:stop])
                assert np.array_equal(run.read(start, stop), records[start:stop])


def test_direct_scratch_is_still_an_arrow_stream(direct_folder):
    with Machine("M=8192,B=512", tmp_dir=direct_folder, direct_io=True) as machine:
        machine.store([keys(1100)], on_disk=True)
        [path] = direct_folder.rglob("*.arrows")
        blocks = [batch["item"].to_pylist() for batch in pa.ipc.open_stream(path.read_bytes())]
    assert blocks == [keys(1100)[at : at + 512].tolist() for at in (0, 512, 1024)]


def sorted_report(folder, **options):
    with Machine(Model(1 << 18, 4096), tmp_dir=folder, **options) as machine:
        assert np.array_equal(sort(machine, [keys(300_000)]).read(), np.arange(300_000))
        return machine.device_report(), machine.io


@pytest.mark.parametrize("refused", [False, True])
def test_the_device_serves_the_reads(refused, direct_folder, monkeypatch):
    if refused:
        real = os.open

        def refusing(path, flags, *more, **options):
            if flags & os.O_DIRECT:
                raise OSError(errno.EINVAL, "Invalid argument")
            return real(path, flags, *more, **options)

        monkeypatch.setattr(os, "open", refusing)
        with pytest.warns(RuntimeWarning, match="no direct I/O in .*flushed and dropped"):
            device, io = sorted_report(direct_folder, direct_io=True)
    else:
        device, io = sorted_report(direct_folder, direct_io=True)
    cached, cached_io = sorted_report(direct_folder)
    assert (device["scratch"], cached["scratch"]) == (
        ["dropped" if refused else "direct"],
        ["cached"],
    )
    assert io.parallel_ios == cached_io.parallel_ios
    assert device["ledger_scratch_bytes_read"] == io.bytes_read > 2 * 8 * 300_000
    if not device["bytes_written"]:
        pytest.skip("this system does not count a process's traffic to its devices")
    assert device["bytes_read"] >= device["scratch_bytes_read"] >= 0.9 * io.bytes_read
    assert cached["scratch_bytes_read"] < 0.5 * io.bytes_read


def test_what_stands_in_the_way_of_direct_io_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(host, "in_memory", lambda folder: False)
    with pytest.warns(RuntimeWarning, match="B=100 is not a multiple of 512"):
        Machine("M=8192,B=100", tmp_dir=tmp_path, direct_io=True).close()
    monkeypatch.setattr(host, "in_memory", lambda folder: True)
    with pytest.warns(RuntimeWarning, match="kept in memory. Name a folder on a disk"):
        Machine(tmp_dir=tmp_path, direct_io=True).close()


def test_the_option_reaches_the_report(direct_folder):
    import json

    from emgraph.cli import main

    path, report = direct_folder / "graph.txt", direct_folder / "report.json"
    emgraph.generate("moon-moser", path, vertices=12)
    options = ["--direct-io", "--tmp-dir", str(direct_folder), "--report", str(report)]
    assert main(["cliques", str(path), "--count", *options]) == 0
    assert json.loads(report.read_text())["device"]["scratch"] == ["direct"]
