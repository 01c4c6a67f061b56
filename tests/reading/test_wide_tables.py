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
    "step": lambda g, i: str(i // 5),
    "percent": lambda g, i: str(g.randint(1, 100)),
    "sign": lambda g, i: g.choice(["1", "-1"]),
    "memo": lambda g, i: "_".join(g.sample(["rent", "tax", "gift", "loan", "fee", "may"], 3)),
    "site": lambda g, i: "main",
    "note": lambda g, i: g.choice(["", "", "", "late"]),
}


def wide_table(seed, shuffled=True):
    """The edges, the header or None, and the rows."""
    generator = random.Random(seed)
    m = generator.choice((4, 8, 12, 40, 300))
    n = max(4, int(m * generator.choice((0.1, 0.5, 1, 2, 100))))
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
    if shuffled:
        generator.shuffle(columns)
    header, values = zip(*columns, strict=True)
    return edges, header if generator.random() < 0.6 else None, list(zip(*values, strict=True))


def outcome(source, edges, **options):
    try:
        found = read(source, threads=1, **options)
    except InputError as error:
        assert "--columns" in str(error) or "is empty" in str(error)
        return "refused"
    return "right" if found.edges == undirected(edges) else "warned" if found.warnings else "wrong"


@pytest.mark.slow
@pytest.mark.parametrize("as_frame", [False, True], ids=["file", "frame"])
def test_no_other_graph_comes_back_in_silence(saved, as_frame):
    outcomes, of_tiny = Counter(), Counter()
    for seed in range(500):
        edges, header, rows = wide_table(seed)
        if as_frame:
            names = header or [f"column{i}" for i in range(len(rows[0]))]
            source, options = pa.table(list(map(list, zip(*rows, strict=True))), names), {}
        else:
            source = saved("".join(",".join(row) + "\n" for row in [header or (), *rows]))
            options = {"header": True} if header and seed % 2 else {}
        (outcomes if len(rows) > 8 else of_tiny)[found := outcome(source, edges, **options)] += 1
        assert found != "wrong", seed
    assert outcomes["right"] > 200 and outcomes["warned"] < 15, outcomes
    assert of_tiny["right"] > 100 and of_tiny["warned"] < 40, of_tiny


def test_ends_that_stand_first_stay(saved):
    for seed in range(150):
        edges, _, rows = wide_table(seed, shuffled=False)
        path = saved("".join(",".join(row) + "\n" for row in rows))
        assert outcome(path, edges, header=False) == "right", seed


@pytest.mark.parametrize(
    "rows",
    [
        "red ann bo 1|blue bo cy 1|red cy di 1|green ed flo 1",
        "1 3 1 7 0|1 4 2 9 0|1 7 1 2 0|1 9 1 5 0",
        "2 1 4|3 2 1|3 3 2|4 4 3",
        "|".join(f"{i * i % 9} {i * 7 % 20} {(i * i + 1 + i % 7) % 9} 0" for i in range(14)),
    ],
    ids=["colour first", "constant first", "row numbers between", "relations between"],
)
def test_a_few_rows_without_a_header_are_never_sure(saved, rows):
    try:
        assert "--columns" in read(saved(rows.replace("|", "\n").replace(" ", ","))).warnings
    except InputError as error:
        assert "most likely --columns" in str(error)


@pytest.mark.parametrize("count", [14, 200, 2200])
@pytest.mark.parametrize(
    "row",
    [
        lambda r: f"Name{r(900)},The Film {r(500)},{1950 + r(70)},Name{r(6000)}",
        lambda r: f"{1 + r(40)},{10**9 + r(10**9)},{r(90)}",
        lambda r: f"{r(400)},{r(10**6)},{r(400)}",
    ],
    ids=["roles named like actors", "ids like times", "weights spread like the sources"],
)
def test_two_sides_beside_a_column_that_is_like_one(saved, row, count):
    draw = random.Random(count).randrange
    lines = [row(draw) for _ in range(count)]
    assert read(saved("\n".join(lines))).rows == [tuple(line.split(",")[:2]) for line in lines]
