import numpy as np
import pytest

from emgraph.errors import UsageError
from emgraph.external import Machine, Model, merge_join, sort
from emgraph.external.sorting import sort_by_prefix, sorted_stream


@pytest.mark.parametrize("model", [Model(256, 4, 2), Model(4096, 128, 4), Model(1 << 20, 64)])
@pytest.mark.parametrize("width", [None, 1, 3])
@pytest.mark.parametrize("unique", [False, True])
@pytest.mark.parametrize("sorter", ["auto", "duckdb", "radix"])
def test_sort_agrees_with_python(model, width, unique, sorter):
    rng = np.random.default_rng(2)
    with Machine(model, sorter=sorter) as machine:
        for size, values in [(0, 5), (1, 5), (500, 4), (min(model.M * 2, 5000), 2**64)]:
            shape = (size, width) if width else size
            records = ~rng.integers(0, values, shape, dtype=np.uint64)
            with sort(machine, np.array_split(records, 5), width=width, unique=unique) as run:
                found = run.read().reshape(len(run), width or 1).tolist()
            rows = list(map(tuple, records.reshape(size, width or 1).tolist()))
            assert list(map(tuple, found)) == sorted(set(rows) if unique else rows)
        assert machine.budget.held == 0
        assert machine.ledger.peak_items <= model.M
        items = machine.ledger.sorted_items
        assert sum(items.values()) == (501 + size) * (width or 1)
        assert sorter == "auto" or items[sorter] == sum(items.values())


@pytest.mark.parametrize("model", [Model(512, 4, 2), Model(1 << 20, 64)])
@pytest.mark.parametrize("sorter", ["auto", "duckdb", "radix"])
def test_rows_that_ascend_where_their_keys_tie(model, sorter):
    rng = np.random.default_rng(7)
    keys = rng.choice(rng.integers(0, 2**64, 9, np.uint64), (900, 2))
    rows = np.column_stack([keys, np.arange(900, dtype=np.uint64)])
    with Machine(model, sorter=sorter) as machine:
        found = sort_by_prefix(machine, np.array_split(rows, 7), 3, 2).read()
        assert found.tolist() == sorted(rows.tolist())
        assert bool(machine.ledger.sorted_items["duckdb"]) == (sorter == "duckdb")


@pytest.mark.parametrize("threads", [1, 3])
def test_radix_sort_on_skewed_keys(threads):
    rng = np.random.default_rng(3)
    skewed = rng.zipf(1.5, 300_000).astype(np.uint64) << np.uint64(32)
    skewed |= rng.integers(0, 1000, len(skewed), dtype=np.uint64)
    for keys in (skewed, np.full(5000, 7, np.uint64), np.arange(2_200_000, dtype=np.uint64)[::-1]):
        with Machine(memory="1GB", threads=threads) as machine:
            assert np.array_equal(sort(machine, [keys]).read(), np.sort(keys))
            assert machine.io.parallel_ios == 0


@pytest.mark.parametrize("mask", [0x7, 0xFFFFF, 0x1_FFFF_FFFF, 0x3_FFFF_FFFF, 0x7FF_003F_FFFF])
def test_buckets_whose_keys_differ_in_few_digits(mask):
    """From one digit to four, and with a gap between them."""
    rng = np.random.default_rng(6)
    keys = rng.integers(2**63, size=40_000, dtype=np.uint64) & np.uint64(mask | 7 << 60)
    with Machine(memory="1GB") as machine:
        assert np.array_equal(sort(machine, [keys]).read(), np.sort(keys))


# With M = 704 and B = 32, a load is ⌊(704 − 64)/2⌋ = 320 items, or 10 blocks, and a merge takes
# 704/32 − 2 = 20 runs. With D = 2 and B = 16 loads and merges are the same, in twice the blocks.
@pytest.mark.slow
@pytest.mark.parametrize(
    "loads, passes, written, read",
    [
        (20, 1, 200 + 200, 200),
        (21, 2, 210 + 20 + 210, 20 + 210),  # the first pass merges two runs, which leaves 20
        (400, 2, 3 * 4000, 2 * 4000),
        (440, 3, 3 * 4400 + 430, 2 * 4400 + 430),  # 43 runs become 3, which leaves 400
    ],
)
@pytest.mark.parametrize("disks", [1, 2])
def test_blocks_of_a_sort(loads, passes, written, read, disks):
    keys = np.random.default_rng(4).permutation(loads * 320).astype(np.uint64)
    with Machine(Model(704, 32 // disks, disks)) as machine:
        run = sort(machine, [keys])
        io = machine.io
        assert np.array_equal(run.read(), np.arange(len(keys)))
    assert machine.ledger.merge_passes == passes
    assert (io.blocks_written, io.blocks_read) == (written * disks, read * disks)
    assert io.parallel_ios == written + read


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "model, size", [(Model(704, 32), 20 * 320), (Model(1 << 20, 512), 1 << 20)]
)
def test_a_sorted_stream_does_not_write_its_last_merge(model, size, threads):
    keys = np.random.default_rng(5).permutation(size).astype(np.uint64)
    with Machine(model, threads=threads) as machine:
        found = [chunk.copy() for chunk in sorted_stream(machine, [keys])]
        assert machine.budget.held == machine.scratch_bytes == 0
    assert np.array_equal(np.concatenate(found), np.arange(size))
    assert machine.io.blocks_written == machine.io.blocks_read == size // model.B


@pytest.mark.parametrize("seed", range(30))
def test_merge_join_agrees_with_nested_loops(seed):
    rng = np.random.default_rng(seed)
    keys = int(rng.choice([1, 3, 40, 500]))
    sides = [
        np.stack([np.sort(rng.integers(0, keys, size)), np.arange(size)], axis=1).astype(np.uint64)
        for size in rng.integers(0, 120, 2)
    ]
    with Machine(Model(256, int(rng.choice([3, 16])), 2)) as machine:
        runs = [machine.store([side], width=2, on_disk=True) for side in sides]
        found = [
            pair
            for left, right in merge_join(*runs, lambda rows: rows[:, 0], lambda rows: rows[:, 0])
            for pair in zip(left.tolist(), right.tolist(), strict=True)
        ]
        assert machine.budget.held == 0
    left, right = (side.tolist() for side in sides)
    assert sorted(found) == [(a, b) for a in left for b in right if a[0] == b[0]]


def test_merge_join_refuses_an_unsorted_run():
    with Machine(Model(256, 8)) as machine:
        run = machine.store([np.array([2, 1], np.uint64)])
        with pytest.raises(UsageError, match="does not ascend"):
            list(merge_join(run, run, lambda keys: keys, lambda keys: keys))
