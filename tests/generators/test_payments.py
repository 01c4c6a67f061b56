import hashlib
import io
from collections import Counter

import pyarrow.parquet as pq
import pytest

import emgraph
from emgraph.errors import UsageError


@pytest.mark.parametrize(
    ("parameters", "digest"),
    [
        ({"payments": 70_000}, "421acb93ac6e619c"),
        (
            {"payments": 500, "rings": 7, "seed": 5, "copies": 2, "scramble": True, "days": 3},
            "3ef0f5b860e3c5df",
        ),
    ],
)
def test_a_released_seed_gives_the_released_bytes(parameters, digest):
    emgraph.generate("payments", file := io.BytesIO(), **parameters)
    assert hashlib.sha256(file.getvalue()).hexdigest().startswith(digest)


def test_every_choice_of_a_schemes_parallel_rows_is_a_ring(tmp_path):
    path, shape = tmp_path / "p.parquet", {"rings": 3, "schemes": 7, "parallel": 4, "tokens": 5}
    assert emgraph.generate("payments", path, payments=2000, copies=2, **shape) == 4000
    rows = pq.read_table(path).to_pylist()
    assert {row["token"] for row in rows} == {f"T{number}" for number in range(5)}
    planted = Counter((row["planted"], row["token"]) for row in rows if row["planted"])
    assert sorted(number for number, _ in planted) == list(range(1, 21))
    assert len({token for _, token in planted}) > 2
    sizes = {number: size for (number, _), size in planted.items()}
    for number, length in enumerate([2, 3, 4, 5, 6, 2, 3], 4):
        assert sizes[number] == sizes[number + 10] == 4 * length
        with emgraph.load(path, where=f"planted = {number}") as graph:
            found = graph.ring_histogram((2, 6), window="7d", amount_ratio=(0.9, 1))
        assert found == {length: 4**length}


def test_schemes_that_do_not_fit_are_refused():
    with pytest.raises(UsageError, match="0 rings and 2 schemes need 100 payments"):
        emgraph.generate("payments", io.BytesIO(), payments=99, schemes=2)
