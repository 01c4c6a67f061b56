"""A damaged file is read or refused with an InputError: no other failure, and no hang."""

import gzip
import io
import lzma
import random
from itertools import islice

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading.graph_files import WRITERS, labels_of, random_graph

from emgraph.errors import BudgetError, InputError
from emgraph.external import Machine
from emgraph.reading.formats.names import FORMATS
from emgraph.reading.sources import open_source

ROUNDS = 120

INSERTS = [
    *(bytes([byte]) for byte in b'\n\r\t ,;"#%*[]<>&-0.:{\0\xff\xc2'),
    *(b"9" * 19, b"9" * 5000, b'""', b"\n\n", b"\xef\xbb\xbf", "²".encode(), b"source", b"\n1\n"),
]


def mutated(data, generator):
    data = bytearray(data)
    for _ in range(generator.randint(1, 4)):
        at = generator.randint(0, min(len(data), generator.choice((20, 80, 10**6))))
        span = slice(at, at + generator.choice((0, 1, 1, 3, 30, 10**6)))
        data[span] = generator.choice(
            (b"", generator.choice(INSERTS), generator.randbytes(1), data[span] * 2)
        )
    return bytes(data)


def columnar(write):
    sink = io.BytesIO()
    write(pa.table({"a": list(range(30)), "b": list("xyz" * 10)}), sink)
    return sink.getvalue()


def write_stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)


SAMPLES = {name: write(*random_graph(1, 8)).encode() for name, (_, _, write) in WRITERS.items()}
SAMPLES |= {
    "titled": b'Title\n\n,Source,Target,Type\n0,"a ""b""",c,Directed\n1,c,"d\ne",Undirected\n',
    "words": b"who whom\nann bob {}\nbob cy {'w': 1}\n#cy ann\n",
    "utf-16": "from\tto\nä\tb\n".encode("utf-16"),
    "gzip": gzip.compress(SAMPLES["spaces"], mtime=0),
    "xz": lzma.compress(SAMPLES["spaces"]),
    "zstd": pa.compress(SAMPLES["spaces"], "zstd", asbytes=True),
    "parquet": columnar(pq.write_table),
    "arrow": columnar(write_stream),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files(saved, name):
    generator, outcomes = random.Random(name), set()
    with Machine(memory="256MB", threads=2) as machine:
        for _ in range(ROUNDS):
            path = saved(mutated(SAMPLES[name], generator), "g" + WRITERS.get(name, "  ")[1])
            options = generator.choice(
                (
                    {},
                    {},
                    {},
                    {"names": name != "pajek lists"},
                    {"format": generator.choice(FORMATS)},
                )
            )
            options = generator.choice((options,) * 8 + ({"header": True}, {"columns": (2, 1)}))
            try:
                pieces = open_source(path, machine, **options).pieces
                # A mutation may declare a billion isolated vertices, which is no fault.
                assert all(len(labels_of(piece)) % 2 == 0 for piece in islice(pieces, 5))
                pieces.close()
                outcomes.add("read")
            except (InputError, BudgetError) as error:
                assert path.name in str(error) and len(str(error)) < 2000
                outcomes.add("refused")
            assert machine.budget.held == 0
    assert "refused" in outcomes
