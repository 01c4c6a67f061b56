"""A vertex and then its neighbours on each line: adjacency lists, and Cytoscape's SIF."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from emgraph.reading.pieces import Piece
from emgraph.reading.sampling import SAMPLE_ROWS, content_lines
from emgraph.reading.text import Text
from emgraph.reading.tokens import TokenReader, Tokens, concatenated, kept


def read_adjacency_list(text: Text) -> Iterator[Piece]:
    lines = [line[:4096] for line in islice(content_lines(text), SAMPLE_ROWS)]
    sample = b"\n".join(lines)
    if b" {" in sample:
        raise text.error(1, "multi-line adjacency lists are not read", "Save an edge list instead.")
    colons = bool(lines) and all(re.match(rb"\s*[^\s:]+ ?:(\s|\Z)", line) for line in lines)
    if re.fullmatch(rb"[-\d\s,;:]*", sample):
        separators = b" \t,;"
    elif any(line.count(b"\t") > 1 for line in lines):
        separators = b"\t"
    elif b"," in sample and not re.search(rb'[\t"]', sample):
        separators = b","
    else:
        separators = b" \t"
    syntax = {"separators": separators + b":" * colons, "quotes": True, "comments": b"#%"}
    return _read_lists(TokenReader(text, **syntax), first_neighbour=1)


def read_sif(text: Text) -> Iterator[Piece]:
    """As in Cytoscape, spaces separate only if the file has no tabs."""
    separators = b"\t" if any(b"\t" in line for line in text.head) else b" \t"
    syntax = {"separators": separators, "quotes": True, "comments": b"#"}
    return _read_lists(TokenReader(text, **syntax), first_neighbour=2)


def _read_lists(reader: TokenReader, first_neighbour: int) -> Iterator[Piece]:
    head: Tokens | None = None
    for tokens in reader:
        heads = tokens.heads()
        ends = tokens.ends_line()
        if first_neighbour == 2 and (faulty := ends & (tokens.columns == 1)).any():
            raise reader.error(tokens, faulty, "the relation {} is followed by no target")
        lone = np.flatnonzero(ends & (tokens.columns == 0))
        for labels in reader.pairs(tokens, lone, lone):
            yield Piece(labels, "vertices")
        targets = np.flatnonzero(tokens.columns >= first_neighbour)
        if head is not None and heads[0] < 0:  # a long line goes on
            tokens, heads, targets = (
                concatenated(head, tokens),
                np.append(0, heads + 1),
                targets + 1,
            )
        yield from map(Piece, reader.pairs(tokens, heads[targets], targets))
        head = kept(tokens, [heads[-1]])
