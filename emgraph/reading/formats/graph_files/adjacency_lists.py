"""A vertex and then its neighbours on each line: adjacency lists, and Cytoscape's SIF."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice

import numpy as np

from emgraph.reading.bytes.streams import STEP, Stream
from emgraph.reading.bytes.text import Text
from emgraph.reading.formats.tokens import TokenReader, Tokens, concatenated, kept
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.sniffing.sampling import SAMPLE_ROWS, content_lines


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
    elif b"\t" not in sample and _has_semicolons(lines):
        separators = b";"
    elif b"," in sample and not re.search(rb'[\t"]', sample):
        separators = b","
    else:
        separators = b" \t"
    syntax = {"separators": separators + b":" * colons, "quotes": True, "comments": b"#%"}
    return _read_lists(TokenReader(text, **syntax), first_neighbour=1)


def _has_semicolons(lines: list[bytes]) -> bool:
    """Whether semicolons split as many lines as commas or spaces do, as in Gephi's lists."""
    semicolons, *others = (sum(sign in line.strip() for line in lines) for sign in b";, ")
    return semicolons > 0 and semicolons >= max(others)


def read_sif(text: Text) -> Iterator[Piece]:
    """As in Cytoscape, spaces separate only if the whole file has no tab."""
    with ExitStack() as held:
        tabs = any(b"\t" in line for line in text.head)
        tabs = tabs or (not text.is_short and _has_a_late_tab(text, held))
        for number, line in enumerate(text.head if tabs else (), 1):
            if b"\t" not in line and len(line.split(None, 2)) > 2 and not line.startswith(b"#"):
                text.warn(
                    number,
                    f"the file has a tab, so only tabs separate, and {shown(line.strip())} is one "
                    "vertex. If its spaces separate, put tabs in their place.",
                )
                break
        syntax = {"separators": b"\t" if tabs else b" \t", "quotes": True, "comments": b"#"}
        yield from _read_lists(TokenReader(text, **syntax), first_neighbour=2)


def _has_a_late_tab(text: Text, held: ExitStack) -> bool:
    """A pipe can be read only once, so the text up to the tab waits in a run."""
    rest, found, position = text.stream, False, 0

    def blocks() -> Iterator[np.ndarray]:
        nonlocal found
        while not found and (data := rest.read(STEP)):
            found = b"\t" in data
            text.file.report()
            yield np.frombuffer(data, np.uint8)

    def produce(size: int) -> bytes:
        nonlocal position
        if position == len(run):
            return rest.read(size)
        start, position = position, min(len(run), position + 8 * machine.chunk)
        return run.read(start, position).tobytes()

    machine = text.request.machine
    run = held.enter_context(machine.store(blocks(), np.uint8))
    text.stream = Stream(produce)
    return found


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
