"""The short paths of the row kernel agree with its general one."""

import random

import numpy as np
import pytest

from emgraph.reading import tokens_kernel
from emgraph.reading.formats.tables import grammar_kernel as rows_kernel
from emgraph.reading.formats.tables.grammar_kernel import SLACK, Grammar

WORDS = ["1", "23", "0", "-4", "007", "12345678", "9" * 19, "9" * 20, "a", "é", "à", "#", "%", "{"]
NOISE = [" ", "\t", ",", '"', "\u00a0", "\ufeff", "\r", "\x1a", "\x0b", "x" * 9]


def scan(data, as_text, **shape):
    out, marks = np.empty(4 * len(data) + SLACK, np.uint8), np.empty(len(data) + 1, np.uint8)
    buffer = bytearray(data + bytes(SLACK))
    *outcome, size, _, odd = Grammar(longest=25, **shape).scan(
        buffer, len(data), out, marks, as_text
    )
    return *outcome, odd, out[:size].tobytes()


def test_the_kernels_are_compiled():
    assert not rows_kernel.__file__.endswith(".py") and not tokens_kernel.__file__.endswith(".py")


@pytest.mark.parametrize("first", range(1, 19))
def test_pairs_of_every_length(first):
    generator = random.Random(first)
    for second in range(1, 19):
        lowest = [10 ** (digits - 1) - (digits == 1) for digits in (first, second)]
        highest = [10**digits - 1 for digits in (first, second)]
        pairs = [lowest, highest, list(map(generator.randint, lowest, highest))]
        data = "".join(f"{u},{v}\n" for u, v in pairs).encode()
        labels = scan(data, False, separator=ord(","), first=0, second=1, width=2)[-1]
        assert np.frombuffer(labels, np.int64).reshape(-1, 2).tolist() == pairs


@pytest.mark.parametrize("separator", " \t,")
@pytest.mark.parametrize("as_text", [False, True])
def test_short_paths_agree_with_the_general_one(separator, as_text):
    generator, rows = random.Random(4), 0
    for _ in range(4000):
        width = generator.choice((2, 3))
        fields = generator.choices(WORDS if as_text else WORDS[:8], k=generator.choice((width, 3)))
        line = list(separator.join(fields))
        for _ in range(generator.randrange(3)):
            line.insert(generator.randint(0, len(line)), generator.choice(NOISE))
        data = ("".join(line) + generator.choice(("", "\n", "\r\n"))).encode()
        shape = {"separator": ord(separator) * (separator != " "), "first": 0, "second": 1}
        shape |= {
            "width": width,
            "ragged": generator.random() < 0.3,
            "header": b"1,23"[: 4 * as_text],
        }
        short = scan(data, as_text, **shape)
        assert short == scan(data, as_text, **shape, mark_column=9), data
        rows += short[3]
    assert rows > 500
