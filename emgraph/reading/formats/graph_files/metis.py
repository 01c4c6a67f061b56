"""METIS: a header ``n m [fmt [ncon]]``, then the neighbours of vertex i on line i."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.bytes.text import Text
from emgraph.reading.formats.graph_files.declared import (
    check_entries,
    check_vertices,
    counts,
    declared_vertices,
)
from emgraph.reading.formats.tokens import TokenReader
from emgraph.reading.label_arrays import interleaved
from emgraph.reading.pieces import Piece
from emgraph.reading.sniffing.sampling import is_comment

SAMPLE_BYTES = 1 << 17


class _Header(NamedTuple):
    line: int
    vertices: int
    edges: int
    leading: int
    """How many numbers, a size and weights, come before a vertex's neighbours."""
    step: int
    """2 if a weight follows each neighbour."""


def _header(text: Text) -> _Header:
    lines = ((at + 1, line) for at, line in enumerate(text.head))
    line, content = next((s for s in lines if s[1].strip() and not is_comment(s[1])), (1, b""))
    sizes = counts(text, line, content.split(), 'a METIS header, "n m [fmt [ncon]]"', 2, 3, 4)
    vertices, edges, flags, weights = (sizes + [0, 0])[:4]
    if not re.fullmatch("[01]{1,3}", str(flags)) or weights > 2**31:
        raise text.error(line, f"{flags} is not a METIS format code, or has too many weights")
    leading = flags // 100 + flags // 10 % 10 * max(weights, 1)
    return _Header(line, vertices, edges, leading, 1 + flags % 10)


def looks_like_metis(text: Text) -> bool:
    """Whether the first lines are lists of neighbours that agree with the header and each other."""
    try:
        header = _header(text)
    except InputError:
        return False
    named = text.suffix in (".graph", ".metis", ".chaco")
    lists: list[list[int]] = []
    room = SAMPLE_BYTES
    for line in text.head[header.line :]:
        if is_comment(line):
            continue
        words = line[:room].split()[header.leading : -1 if len(line) > room else None : header.step]
        if not all(word.isdigit() and len(word) < 20 for word in words):
            return False
        lists.append([int(word) for word in words])
        vertex = len(lists)
        if not named and any(
            v > header.vertices or (0 < v < vertex < 500 and vertex not in lists[v - 1])
            for v in lists[-1]
        ):
            return False  # most edge lists end here, within a few lines
        if (room := room - len(line)) <= 0:
            break
    if not _agree(header, lists, text.is_short and room > 0, named, cut=room < 0):
        return False
    if not named and {len(line.split()) for line in text.head[header.line - 1 :]} == {2}:
        text.warn(header.line, "read as METIS. If each line is an edge, use --format edgelist.")
    return True


def _agree(header: _Header, lists: list[list[int]], whole: bool, named: bool, cut: bool) -> bool:
    arcs = {(u, v) for u, neighbours in enumerate(lists, 1) for v in neighbours}
    lengths = {len(neighbours) for neighbours in lists if neighbours}
    plain_pairs = lengths == {2} and header.leading == 0 and header.step == 1
    if named and lists and not plain_pairs and (len(lengths) > 1 or len(lists) <= header.vertices):
        return True
    if any(max(arc) > header.vertices or min(arc) < 1 for arc in arcs):
        return False
    seen = len(lists) - cut
    returns = [(v, u) in arcs for u, v in arcs if u != v and v <= seen]
    if not all(returns):
        return False
    if whole and len(lists) >= header.vertices and len(arcs) == 2 * header.edges:
        return bool(returns) or (named and header.vertices > 0)
    return len(returns) >= 20 or len(lengths) > 2 or (cut and max(lengths, default=0) > 100)


def read_metis(text: Text) -> Iterator[Piece]:
    header = _header(text)
    check_vertices(text, header.line, header.vertices)
    text.request.reading.symmetric = True
    text.skip_head(header.line)
    reader = TokenReader(text, comments=b"%#")
    entries = loops = 0
    unweighted = np.empty(0, np.int64)
    for tokens in reader:
        if tokens.ranks[-1] >= header.vertices:
            cause = f"the header declares {header.vertices:,} vertices, but more lines follow"
            raise reader.error(tokens, tokens.ranks >= header.vertices, cause)
        place = tokens.columns - header.leading
        neighbours = tokens
        if header.leading or header.step > 1:
            neighbours = tokens.select((place >= 0) & (place % header.step == 0))
        sources, targets = neighbours.ranks + 1, reader.vertices(neighbours, header.vertices)
        entries += neighbours.size
        loops += int((sources == targets).sum())
        labels = interleaved(sources, targets)
        if header.step == 1 or text.request.selection is None:
            yield Piece(labels)
            continue
        # A long line may be cut between a neighbour and its weight.
        weights = np.flatnonzero((place >= 0) & (place % 2 == 1))
        labels, unweighted = np.split(np.append(unweighted, labels), [2 * len(weights)])
        if (faulty := labels[0::2] != tokens.ranks[weights] + 1).any():
            raise reader.error(tokens.select(weights), faulty, "a weight is missing before {}")
        yield Piece(labels, weights=tokens.spellings(weights), lines=tokens.lines[weights])
    if len(unweighted):
        raise text.error(reader.tokenizer.line, "the last neighbour has no weight")
    # The last vertex's line may lack its line end, and then, if it is empty, cannot be seen.
    lines = min(reader.tokenizer.rank + 1, header.vertices)
    check_entries(text, header.line, header.vertices, lines, "vertices")
    if entries != 2 * header.edges:
        check_entries(text, header.line, header.edges, (entries + loops) // 2)
    yield from declared_vertices(text, 1, header.vertices)
