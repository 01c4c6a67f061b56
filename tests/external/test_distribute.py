import numpy as np
import pytest

from emgraph.external import Machine, Model
from emgraph.external.distribute import lookup, tally
from emgraph.external.strings import Strings

MODELS = [Model(256, 16, 2), Model(256, 2), Model(2048, 16, 2), Model(1 << 20, 64)]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("size", [0, 3000])
def test_lookup_and_tally_agree_with_numpy(model, size):
    rng = np.random.default_rng(5)
    n = 5000
    keys = rng.integers(0, n, size).astype(np.uint32)
    with Machine(model) as machine:
        with machine.store([keys], np.uint32) as asked:
            for shape, dtype in [((n,), "u4"), ((n, 3), "i8")]:
                values = rng.integers(0, 10**9, shape).astype(dtype)
                with (
                    machine.store([values], dtype, *shape[1:]) as table,
                    lookup(machine, asked.scan(), table) as found,
                ):
                    assert np.array_equal(found.read(), values[keys])
            with tally(machine, asked.scan(), n) as counts:
                assert np.array_equal(counts.read(), np.bincount(keys, minlength=n))
        assert machine.budget.held == 0
        assert machine.scratch_bytes == 0


@pytest.mark.parametrize("model", MODELS)
def test_lookup_of_strings(model):
    rng = np.random.default_rng(6)
    words = [(b"%d" % i) * int(rng.choice([0, 1, 2, 150])) + b"\xff" for i in range(700)]
    keys = rng.integers(0, len(words), 1000).astype(np.uint32)
    with Machine(model) as machine:
        data = machine.store([np.frombuffer(b"".join(words), np.uint8)], np.uint8)
        found = lookup(machine, machine.store([keys], np.uint32).scan(), Strings(data, len(words)))
        assert found.read().tobytes() == b"".join(words[key] for key in keys)
