import pytest

from emgraph.errors import BudgetError, UsageError
from emgraph.external import Machine, Model, host
from emgraph.external.model import items_for, memory_for, parse_size


def test_sizes():
    sizes = ["256MB", "1.5 GiB", "2g", 300_000_000]
    assert [parse_size(size) for size in sizes] == [256 * 10**6, 3 * 2**29, 2 * 10**9, 3 * 10**8]


@pytest.mark.parametrize(
    "options, error, message",
    [
        ({"memory": "255MB"}, BudgetError, "minimum, 256MB"),
        ({"memory": "lots"}, UsageError, "256MB or 4GB"),
        ({"model": "M=8191,B=256,D=4"}, BudgetError, "smallest M is 8192"),
        ({"model": "M=1,Q=2"}, UsageError, "M=65536,B=256,D=4"),
        ({"model": "M=4096,B=0"}, UsageError, "B must be a positive integer"),
        ({"model": "M=4096,D=0"}, UsageError, "D must be a positive integer"),
        ({"model": "M=100000000", "memory": "256MB"}, BudgetError, "needs --memory"),
        ({"threads": 0}, UsageError, "threads"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        Machine(**options)


def test_the_model_is_completed_from_the_disks(tmp_path):
    with Machine("M=65536,B=256", tmp_dir=[tmp_path / "a", tmp_path / "b"]) as machine:
        assert machine.model == Model(65536, 256, 2)


@pytest.mark.parametrize("items", [12_000_000, 10**8, 10**10 + 7])
def test_the_budget_that_is_named_is_the_smallest(items):
    assert items_for(memory_for(items) - 10**6) < items <= items_for(memory_for(items))


@pytest.mark.parametrize(
    "files, expected",
    [
        ({}, 8_192_000_000),
        (
            {
                "proc/self/cgroup": "0::/jobs/mine\n",
                "sys/fs/cgroup/jobs/mine/memory.max": "max\n",
                "sys/fs/cgroup/jobs/memory.max": "1000000000\n",
                "sys/fs/cgroup/jobs/memory.current": "400000000\n",
                "sys/fs/cgroup/jobs/memory.stat": "anon 1\ninactive_file 100000000\n",
            },
            700_000_000,
        ),
        (
            {
                "proc/self/cgroup": "4:memory:/docker/abc\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "600000000\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "50000000\n",
            },
            550_000_000,
        ),
    ],
)
def test_available_memory_respects_containers(files, expected, tmp_path):
    for name, text in (files | {"proc/meminfo": "MemAvailable:  8000000 kB\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert host.available_memory(tmp_path) == expected
