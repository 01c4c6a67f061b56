"""Random graphs hidden in wide tables come back as they were, or with a message."""

import random
from collections import Counter

import pyarrow as pa
import pytest
from reading.graph_files import read, undirected

from emgraph.errors import InputError

LABELS = [
    str,
    lambda v: str(v + 100),
    lambda v: str(v * 7919 % 1_000_003),
    lambda v: f"C{v * 7919 % 1_000_003}",
    lambda v: f"user{v}@example.org",
    lambda v: f"0x{v * 0x9E3779B97F4A7C15 % 2**64:040x}",
    lambda v: "".join(chr(97 + v // 26**i % 26) for i in range(4)),
]
END_NAMES = [
    *(("source", "target"), ("payer", "payee"), ("nameOrig", "nameDest"), ("Account", "Account")),
    *(("orig_acct", "bene_acct"), ("Symbol A", "Symbol B"), ("who", "whom"), ("p", "q")),
]
OTHERS = {
    "row": lambda g, i: str(i),
    "txn": lambda g, i: f"TX{5000 + 37 * i}",
    "hash": lambda g, i: f"{g.getrandbits(96):024x}",
    "when": lambda g, i: f"2024-01-{1 + i % 28:02} 10:{i % 60:02}",
    "seen": lambda g, i: str(1_600_000_000 + 20 * (i // 3)),
    "amount": lambda g, i: f"{g.random() * 900:.2f}",
    "share": lambda g, i: f"{g.random():.3f}",
    "channel": lambda g, i: g.choice(["WIRE", "CASH", "ACH"]),
    "paid in": lambda g, i: g.choice(["Euro", "Yen", "Peso"]),
    "received in": lambda g, i: g.choice(["Euro", "Yen", "Peso"]),
    "fraud": lambda g, i: g.choice("0001"),
    "stars": lambda g, i: g.choice("12345"),
    "visits": lambda g, i: str(int(g.paretovariate(1))),
    "year": lambda g, i: str(g.randint(1990, 2020)),
    "cents": lambda g, i: str(g.randrange(100, 10**7)),
    "site": lambda g, i: "main",
    "note": lambda g, i: g.choice(["", "", "", "late"]),
}


def wide_table(seed):
    """The edges, the header or None, and the rows."""
    generator = random.Random(seed)
    m = generator.choice((12, 40, 300))
    n = max(6, int(m * generator.choice((0.1, 0.5, 2, 100))))
    pairs = [generator.sample(range(n), 2) for _ in range(m)]
    if generator.random() < 0.3:
        pairs.sort()
    label, names = generator.choice(LABELS), generator.choice(END_NAMES)
    edges = [(label(u), label(v)) for u, v in pairs]
    columns = [(names[end], [edge[end] for edge in edges]) for end in (0, 1)]
    for name in generator.sample(sorted(OTHERS), generator.randint(1, 7)):
        columns.append((name, [OTHERS[name](generator, i) for i in range(m)]))
    if generator.random() < 0.2:
        columns += [(f"{side} bank", [f"B{pair[end] % 4}" for pair in pairs])
                    for end, side in enumerate(("home", "other"))]  # fmt: skip
    generator.shuffle(columns)
    header, values = zip(*columns, strict=True)
    return edges, header if generator.random() < 0.6 else None, list(zip(*values, strict=True))


def outcome(source, edges, **options):
    try:
        found = read(source, threads=1, **options)
    except InputError as error:
        assert "--columns" in str(error)
        return "refused"
    return "right" if found.edges == undirected(edges) else "warned" if found.warnings else "wrong"


@pytest.mark.slow
@pytest.mark.parametrize("as_frame", [False, True], ids=["file", "frame"])
def test_no_other_graph_comes_back_in_silence(saved, as_frame):
    outcomes = Counter()
    for seed in range(300):
        edges, header, rows = wide_table(seed)
        if as_frame:
            names = header or [f"column{i}" for i in range(len(rows[0]))]
            source, options = pa.table(list(map(list, zip(*rows, strict=True))), names), {}
        else:
            source = saved("".join(",".join(row) + "\n" for row in [header or (), *rows]))
            options = {"header": True} if header and seed % 2 else {}
        outcomes[found := outcome(source, edges, **options)] += 1
        assert found != "wrong", seed
    assert outcomes["right"] > 200 and outcomes["warned"] < 15, outcomes
