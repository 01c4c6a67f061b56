"""Read a source into plain sets, and write small graphs in every format."""

import random
from typing import NamedTuple

import numpy as np

from emgraph.external import Machine
from emgraph.reading.pieces import END_OF_LABEL, Reading
from emgraph.reading.sources import open_source


class Read(NamedTuple):
    rows: list
    vertices: set
    mirrors: set
    reading: Reading

    @property
    def edges(self):
        return undirected(self.rows)

    @property
    def arcs(self):
        reverses = {(v, u) for u, v in self.rows} if self.reading.symmetric else set()
        return set(self.rows) | self.mirrors | reverses

    @property
    def warnings(self):
        return " ".join(self.reading.warnings)


def undirected(pairs):
    return {frozenset(map(str, pair)) for pair in pairs if pair[0] != pair[1]}


def labels_of(piece):
    if piece.labels.dtype != np.uint8:
        assert piece.labels.dtype in (np.int64, np.uint64)
        return list(map(str, piece.labels.tolist()))
    *labels, rest = piece.labels.tobytes().split(bytes([END_OF_LABEL]))
    assert rest == b"" and all(labels)
    return [label.decode() for label in labels]


def read(source, *, threads=2, model=None, opener=open_source, **options):
    pairs = {"edges": [], "vertices": [], "mirrors": []}
    with Machine(model, memory="256MB", threads=threads) as machine:
        pieces, reading, _ = opener(source, machine, **options)
        for piece in pieces:
            labels = labels_of(piece)
            pairs[piece.role] += zip(labels[0::2], labels[1::2], strict=True)
        assert machine.budget.held == 0
    assert all(u == v for u, v in pairs["vertices"])
    vertices = {label for pair in pairs["edges"] + pairs["vertices"] for label in pair}
    return Read(pairs["edges"], vertices, set(pairs["mirrors"]), reading)


def random_graph(seed, most=40):
    """A number of vertices, and some edges between 1 and that number."""
    generator = random.Random(seed)
    n = generator.randint(6, most)
    pairs = {tuple(sorted(generator.sample(range(1, n + 1), 2))) for _ in range(2 * n)}
    edges = [pair[:: generator.choice((1, -1))] for pair in sorted(pairs)]
    generator.shuffle(edges)
    return n, edges


def _lines(template, edges):
    return "".join(template.format(*edge) + "\n" for edge in edges)


def _each(n):
    return [(v,) for v in range(1, n + 1)]


def _lists(n, edges, both=False):
    lists = {v: [] for v in range(1, n + 1)}
    for u, v in edges + [(v, u) for u, v in edges if both]:
        lists[u].append(v)
    return lists


def _metis(n, edges, code, lead, weight):
    lines = (lead + " ".join(f"{v}{weight}" for v in vs) for vs in _lists(n, edges, True).values())
    return f"% made up\n{n} {len(edges)}{code}\n" + "\n".join(lines) + "\n"


def _listed(n, edges, lone=True):
    lists = _lists(n, edges).items()
    return "".join(" ".join(map(str, [u, *vs])) + "\n" for u, vs in lists if vs or lone)


def _matrix(n, edges):
    cells = [["0.0"] * n for _ in range(n)]
    for u, v in edges:
        cells[u - 1][v - 1] = "0.5"
    return "".join(" ".join(row) + "\n" for row in cells)


def _with_loops(n, edges):
    return edges + [(v, v) for v in range(1, n + 1)]


# name: (format that must be detected, extension, writer)
WRITERS = {
    "spaces": ("edgelist", ".txt", lambda n, e: _lines("{} {}", _with_loops(n, e))),
    "snap": (
        "snap",
        ".txt",
        lambda n, e: (
            f"# Nodes: {n} Edges: {len(e) + n}\n# FromNodeId\tToNodeId\n"
            + _lines("{}\t{}", _with_loops(n, e))
        ),
    ),
    "csv": ("csv", "", lambda n, e: "w,to,from\n" + _lines("0.5,{1},{0}", _with_loops(n, e))),
    "tsv": ("tsv", ".csv", lambda n, e: _lines("{}\t{}\tsome words", _with_loops(n, e))),
    "konect": (
        "konect",
        "",
        lambda n, e: f"% asym positive\n% {len(e)} {n} {n}\n" + _lines("{} {} 1 99", e),
    ),
    "mtx": (
        "mtx",
        ".txt",
        lambda n, e: (
            f"%%MatrixMarket matrix coordinate real general\n% c\n{n} {n} {len(e)}\n"
            + _lines("{} {} 1e-3", e)
        ),
    ),
    "bare mtx": ("mtx", ".txt", lambda n, e: f"{n} {n} {len(e)}\n" + _lines("{} {}", e)),
    "dimacs": (
        "dimacs",
        ".txt",
        lambda n, e: f"c x\np edge {n} {len(e)}\nn 1 5\n" + _lines("e {} {}", e) + "c end\n",
    ),
    "dimacs arcs": ("dimacs", ".gr", lambda n, e: f"p sp {n} {len(e)}\n" + _lines("a {} {} 7", e)),
    "pace": ("pace", ".gr", lambda n, e: f"p tw {n} {len(e)}\n" + _lines("{} {}", e)),
    "metis": ("metis", ".txt", lambda n, e: _metis(n, e, "", "", "")),
    "weighted metis": ("metis", "", lambda n, e: _metis(n, e, " 111 2", "9 8 7 ", " 1000")),
    "quick-cliques": (
        "quick-cliques",
        "",
        lambda n, e: f"{n}\n{len(e) + n}\n" + _lines("{},{}", _with_loops(n, e)),
    ),
    "counted": ("counted", ".col", lambda n, e: f"{n}\n" + _lines("{} {}", e)),
    "pajek": (
        "pajek",
        ".txt",
        lambda n, e: (
            (f"*Vertices {n}\n" + _lines('{0} "v {0}" 0.1 0.2', _each(n)) + "*Edges\n")
            + _lines("{} {} 1.0", e)
        ),
    ),
    "pajek lists": ("pajek", "", lambda n, e: f"*vertices {n}\n*arcslist\n" + _listed(n, e, False)),
    "pajek matrix": ("pajek", "", lambda n, e: f"*Vertices {n}\n*Matrix\n" + _matrix(n, e)),
    "gml": (
        "gml",
        ".txt",
        lambda n, e: (
            'Creator "a [ test"\ngraph\n[\n'
            + _lines('node [ graphics [ id 0 ] label "v {0}" id {0} ]', _each(n))
            + _lines('edge [ target {1} label "]\nsource 0" source {0} ]', e)
            + "]"
        ),
    ),
    "graphml": (
        "graphml",
        ".txt",
        lambda n, e: (
            '<graphml><key id="k" for="node" attr.name="label"/><graph edgedefault="undirected">\n'
            + _lines('<edge source="{}" target="{}"/>', e)
            + _lines('<node id="{0}"><data key="k">v {0}</data></node>', _each(n))
            + "</graph></graphml>"
        ),
    ),
    "gexf": (
        "gexf",
        ".xml",
        lambda n, e: (
            '<?xml version="1.0"?>\n<gexf><graph defaultedgetype="directed"><nodes>'
            + _lines('<node id="{0}" label="v {0}"/>', _each(n))
            + f'</nodes><edges count="{len(e)}">\n'
            + _lines('<edge source="{}" target="{}"/>', e)
            + "</edges></graph></gexf>"
        ),
    ),
    "sif": ("sif", ".txt", lambda n, e: _lines("{} pp {}", e) + _lines("{}", _each(n))),
    "adjlist": ("adjlist", ".adjlist", _listed),
}

UNDIRECTED = {"dimacs", "pace", "metis", "weighted metis", "pajek", "gml", "graphml"}
