import os
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from emgraph.errors import BudgetError, UsageError
from emgraph.external import Machine, Model


def files_under(folder):
    return sorted(folder.rglob("*.arrows"))


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("dtype, width", [("u1", None), ("u4", None), ("u8", 3), ("f8", 50)])
def test_records_come_back(dtype, width, on_disk, tmp_path):
    rng = np.random.default_rng(1)
    with Machine(Model(512, 8, 3), tmp_dir=tmp_path) as machine:
        for size in (0, 1, 23, 64, 1001):
            records = rng.integers(0, 200, (size, width) if width else size).astype(dtype)
            run = machine.store(np.array_split(records, 7), dtype, width, on_disk=on_disk)
            for start, stop in [(0, size), *np.sort(rng.integers(0, size + 1, (9, 2))).tolist()]:
                scanned = np.concatenate([records[:0], *run.scan(start, stop)])
                assert np.array_equal(scanned, records[start:stop])
                assert np.array_equal(run.read(start, stop), records[start:stop])
            run.delete()
        assert machine.budget.held == 0
        assert not files_under(tmp_path)


@pytest.mark.parametrize("disks", [1, 4])
def test_a_scan_moves_each_block_once(disks):
    with Machine(Model(1024, 16, disks)) as machine:
        run = machine.store([np.arange(5000, dtype=np.uint64)])
        written = machine.io
        assert sum(map(len, run.scan())) == 5000
        scanned = machine.io - written
    assert (written.blocks_written, written.blocks_read) == (313, 0)
    assert (scanned.blocks_written, scanned.blocks_read) == (0, 313)
    assert scanned.parallel_ios == written.parallel_ios == {1: 313, 4: 79}[disks]
    assert scanned.blocks_per_disk == {1: (313,), 4: (79, 78, 78, 78)}[disks]


def test_each_disk_holds_an_arrow_stream_of_its_blocks(tmp_path):
    folders = [tmp_path / "a", tmp_path / "b"]
    with Machine("M=256,B=4", tmp_dir=folders) as machine:
        machine.store([np.arange(14, dtype=np.uint64)], on_disk=True)
        blocks = [
            [batch["item"].to_pylist() for batch in pa.ipc.open_stream(path.read_bytes())]
            for folder in folders
            for path in files_under(folder)
        ]
    assert blocks == [[[0, 1, 2, 3], [8, 9, 10, 11]], [[4, 5, 6, 7], [12, 13]]]
    assert [os.listdir(folder) for folder in folders] == [[], []]


def test_a_grant_evicts_a_run_in_the_middle_of_its_scan():
    with Machine(Model(1024, 16)) as machine:
        run = machine.store([np.arange(600, dtype=np.uint64)])
        scan = run.scan()
        first = next(scan)
        assert machine.io.blocks_written == 0
        with machine.budget.reserve(900, "a test"):
            assert machine.io.blocks_written == 38
            assert np.concatenate([first, *scan]).tolist() == list(range(600))
        assert machine.ledger.peak_items <= 1024


def test_the_budget_refuses_to_overdraw():
    with Machine(Model(1024, 16)) as machine, machine.budget.reserve(1000, "a test"):
        with pytest.raises(BudgetError, match="smallest M that would do is 1100"):
            machine.budget.reserve(100, "more")
        assert machine.budget.available == 24


def test_records_of_another_type_are_refused():
    with Machine(Model(1024, 16)) as machine, pytest.raises(UsageError, match="uint64"):
        machine.store([np.array([-1])])


def test_phases_take_what_their_inner_phases_do_not():
    with Machine(Model(256, 8)) as machine:
        with machine.phase("outer"):
            run = machine.store([np.arange(80, dtype=np.uint64)], on_disk=True)
            for _ in range(2):
                with machine.phase("inner"):
                    run.read()
        outer, inner = machine.ledger.phases.values()
    assert (outer.io.blocks_written, outer.io.blocks_read, inner.io.blocks_read) == (10, 0, 20)
    assert outer.io + inner.io == machine.io


def test_a_killed_run_is_cleared_and_a_live_one_is_not(tmp_path):
    script = (
        "import os, sys, numpy; from emgraph.external import Machine;"
        "m = Machine('M=256,B=8', tmp_dir=sys.argv[1]);"
        "m.store([numpy.zeros(999, 'u8')]); os.kill(os.getpid(), 9)"
    )
    with Machine(Model(256, 8), tmp_dir=tmp_path) as live:
        run = live.store([np.ones(999, np.uint64)])
        subprocess.run([sys.executable, "-c", script, tmp_path], check=False)
        assert len(files_under(tmp_path)) == 2
        Machine(Model(256, 8), tmp_dir=tmp_path).close()
        assert len(files_under(tmp_path)) == 1
        assert run.read().sum() == 999
