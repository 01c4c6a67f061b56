"""KONECT's dynamic networks, whose rows ``u v sign time`` add an edge (+1) or remove it (-1)."""

from collections.abc import Iterator

import numpy as np

from emgraph.errors import InputError
from emgraph.external.arrow import string_scalar, to_numpy
from emgraph.external.sorting import sort
from emgraph.reading.bytes.text import Text
from emgraph.reading.formats.tokens import TokenReader, Tokens
from emgraph.reading.label_arrays import interleaved, two_sided
from emgraph.reading.pieces import Piece
from emgraph.reading.sniffing.sampling import content_lines

_EVERY_EDGE = 'For every edge that was ever added, use --where "weight > 0".'


class EdgeEvents:
    """Iterate over the edges whose last event adds them. ``rows`` then counts all the events.

    A selection judges the events, before any edge is removed.
    """

    def __init__(self, text: Text, undirected: bool, bipartite: bool) -> None:
        self._text, self._bipartite = text, bipartite
        self._unordered = undirected and not bipartite
        self._reader = TokenReader(text, comments=b"%#", separators=b" \t,")
        self._has_times = any(len(line.split()) > 3 for line in content_lines(text))
        self.rows = self._removals = 0

    def __iter__(self) -> Iterator[Piece]:
        text, selection = self._text, self._text.request.selection
        if selection is not None and selection.defines_ends:
            raise InputError(
                f"{text.name}: --define cannot change the vertices of a dynamic network.\n"
                "Save its edges with `emgraph edges`, and use --define on those."
            )
        if selection is not None and selection.keeps_columns:
            for piece, events in map(self._events, self._reader):
                for at in np.flatnonzero(events[:, 3] & 1)[:1]:
                    cause = (
                        "the row removes an edge, and kept columns go only with rows that add one"
                    )
                    raise text.error(int(events[at, 3] >> 1), cause, _EVERY_EDGE)
                yield piece
            return
        chunks = (self._events(tokens)[1] for tokens in self._reader)
        with sort(text.request.machine, chunks, width=4) as ordered:
            last = np.empty((0, 4), np.uint64)
            for chunk in ordered.scan():
                events = np.concatenate([last, chunk])
                yield _added(events[:-1][(events[:-1, :2] != events[1:, :2]).any(axis=1)])
                last = events[-1:]
            yield _added(last)
        if self._removals:
            text.request.warn(
                f"{text.name}: of {self.rows:,} rows, {self._removals:,} remove an edge, so the "
                f"graph is the network after the last row. {_EVERY_EDGE}"
            )

    def _events(self, tokens: Tokens) -> tuple[Piece, np.ndarray]:
        """The chosen rows as a piece, and as records: two ends, time, and line with the sign."""
        reader, selection = self._reader, self._text.request.selection
        if (faulty := tokens.ends_line() & (tokens.columns < 2)).any():
            raise reader.error(tokens, faulty, "expected two vertices and +1 or -1 after {}")
        firsts = np.flatnonzero(tokens.columns == 0)
        ends = reader.vertices(tokens.select(tokens.columns < 2), 2**63 - 1, first=0)
        timed = tokens.columns[np.minimum(firsts + 3, tokens.size - 1)] == 3
        time_places = np.where(timed, firsts + 3, -1)
        signs, times = self._numbers(tokens, firsts + 2), self._numbers(tokens, time_places)
        lines, stay = tokens.lines[firsts], np.arange(len(firsts))
        self.rows += len(firsts)
        piece = Piece(ends)
        if selection is not None:
            whole = piece._replace(weights=signs.astype(np.int64), lines=lines)
            if self._has_times:
                whole = whole._replace(times=tokens.spellings(time_places))
            parts = two_sided(whole) if self._bipartite else [whole]
            (chosen,) = [selection.of_edges(part, self._text.name) for part in parts]
            stay = np.searchsorted(lines, chosen.lines)  # type: ignore[arg-type]
            piece = chosen._replace(labels=ends.reshape(-1, 2)[stay].ravel())
        pairs, removes = ends.reshape(-1, 2)[stay], signs[stay] < 0
        self._removals += int(removes.sum())
        # Flipping the sign bit, and all bits of a negative number, makes floats sort as integers.
        bits = times[stay].view(np.int64)
        moments = bits ^ (bits >> 63 | np.int64(-(2**63)))
        pairs = np.sort(pairs) if self._unordered else pairs
        return piece, np.column_stack([pairs, moments, lines[stay] << 1 | removes]).view(np.uint64)

    def _numbers(self, tokens: Tokens, places: np.ndarray) -> np.ndarray:
        try:
            return to_numpy(tokens.spellings(places).fill_null(string_scalar(b"0")).cast("float64"))
        except ValueError:
            words = [tokens.word(at) for at in places]
            faulty = np.array(
                [not word.strip(b"+-").replace(b".", b"", 1).isdigit() for word in words]
            )
            raise self._reader.error(
                tokens.select(places), faulty, "expected a number, found {}"
            ) from None


def _added(events: np.ndarray) -> Piece:
    """The edges that are added. Their row numbers mark them as already selected."""
    events = events[events[:, 3] & 1 == 0]
    return Piece(interleaved(events[:, 0], events[:, 1]), numbers=events[:, 3] >> 1)
