"""GML: nested lists of keys and values, of which ``graph``, ``node`` and ``edge`` matter.

Without the closing brackets, keys and values alternate. So running sums over a block of tokens
give each one's depth and role, and no loop visits them.
"""

import html
from collections.abc import Iterator

import numpy as np

from emgraph.reading.bytes.text import MAX_DEPTH, Text
from emgraph.reading.formats.graph_files.display_names import Naming, split_labels
from emgraph.reading.formats.tokens import TokenReader, Tokens, as_integers, concatenated, kept
from emgraph.reading.label_arrays import interleaved, split_like
from emgraph.reading.pieces import Piece

_KEYS = (
    b"graph",
    b"node",
    b"edge",
    b"directed",
    b"id",
    b"source",
    b"target",
    b"label",
    b"name",
    b"weight",
    b"value",
)
GRAPH, NODE, EDGE, DIRECTED, ID, SOURCE, TARGET, LABEL, NAME, WEIGHT, VALUE = range(
    1, len(_KEYS) + 1
)


def read_gml(text: Text) -> Iterator[Piece]:
    naming = Naming(text) if text.request.names else None
    pieces = _GmlDocument(text, naming).pieces()
    return pieces if naming is None else naming.applied(pieces)


def _key_codes(tokens: Tokens) -> np.ndarray:
    """Which of the keys each token spells, in any letter case, or 0."""
    words = np.ndarray(len(tokens.data) - 7, "<u8", tokens.data, strides=(1,))[tokens.starts]
    lengths = tokens.stops - tokens.starts
    words |= np.uint64(0x2020202020202020)
    words <<= (64 - 8 * lengths.clip(1, 8)).astype(np.uint64)
    words[lengths > 8] = 0
    codes = np.zeros(tokens.size, np.int8)
    for code, key in enumerate(_KEYS, 1):
        codes[words == int.from_bytes(key.rjust(8, b"\0"), "little")] = code
    return codes


class _GmlDocument:
    def __init__(self, text: Text, naming: Naming | None) -> None:
        self._text, self._naming = text, naming
        self._reader = TokenReader(text, comments=b"#", quotes=True, brackets=True)
        self._depth = self._items = self._last_key = self._outer_key = self._graphs = 0
        self._open: tuple[Tokens, np.ndarray] | None = None

    def pieces(self) -> Iterator[Piece]:
        self._text.request.reading.symmetric = True
        for tokens in self._reader:
            yield from self._records(*self._relevant(tokens))
        line = self._reader.tokenizer.line
        if self._depth or self._items % 2:
            raise self._text.error(line, "the file ends inside a list, so it is truncated")
        if not self._graphs:
            raise self._text.error(line, 'found no "graph ["')
        if self._open is not None:
            yield from self._complete(*self._open)

    def _relevant(self, tokens: Tokens) -> tuple[Tokens, np.ndarray]:
        """The opening brackets of nodes and edges and their fields' values, with their keys."""
        first = tokens.data[tokens.starts]
        quoted = (tokens.data[tokens.starts - 1] == 34) & (tokens.data[tokens.stops] == 34)
        opens, closes = (first == ord("[")) & ~quoted, (first == ord("]")) & ~quoted
        depths = self._depth + np.cumsum(opens.astype(np.int8) - closes)
        items = self._items + np.cumsum(~closes)
        is_key = items % 2 == 1
        is_word = ((first | 32) - np.uint8(ord("a")) < 26) | (first == ord("_"))
        for faulty, cause in (
            (is_key & closes, "a key has no value before {}"),
            (is_key & (quoted | ~is_word), "expected a key, found {}"),
            (depths < 0, "{} closes no list"),
            (depths > MAX_DEPTH, f"lists are nested deeper than the limit of {MAX_DEPTH}"),
        ):
            if faulty.any():
                raise self._reader.error(tokens, faulty, cause)

        keys = np.append(self._last_key, _key_codes(tokens) * is_key)
        self._last_key, keys = keys[-1], keys[:-1]
        outer = opens & (depths == 1)
        outer_keys = np.append(self._outer_key, keys[outer])
        if self._graphs + (outer_keys[1:] == GRAPH).sum() > 1:
            second = self._graphs + np.cumsum(outer & (keys == GRAPH)) > 1
            raise self._reader.error(tokens, second, "a second graph begins")
        self._graphs += (outer_keys[1:] == GRAPH).sum()
        self._depth, self._items, self._outer_key = depths[-1], items[-1], outer_keys[-1]
        inside = outer_keys[np.cumsum(outer)] == GRAPH
        for at in np.flatnonzero(inside & (depths == 1) & (keys == DIRECTED))[-1:]:
            self._text.request.reading.symmetric = tokens.word(at).lower() in (b"0", b"false")
        chosen = inside & (depths == 2) & (opens | (keys >= ID))
        # A list of any other kind gets the key 0, so that its fields go to no node or edge.
        keys[opens & (keys != NODE) & (keys != EDGE)] = 0
        is_id = (keys >= ID) & (keys <= TARGET) & ~quoted
        return as_integers(tokens.select(chosen), is_id[chosen]), keys[chosen]

    def _records(self, tokens: Tokens, keys: np.ndarray) -> Iterator[Piece]:
        """The nodes and edges but the last, which the next block may add to."""
        if self._open is not None:
            tokens, keys = concatenated(self._open[0], tokens), np.append(self._open[1], keys)
        if tokens.size:
            last = np.flatnonzero(keys < ID)[-1]
            # Two of each field are enough to notice one too many.
            fields = (last + np.flatnonzero(keys[last:] == key)[:2] for key in range(ID, VALUE + 1))
            chosen = [last, *np.concatenate(list(fields))]
            self._open = kept(tokens, chosen), keys[chosen]
            yield from self._complete(tokens.select(slice(last)), keys[:last])

    def _complete(self, tokens: Tokens, keys: np.ndarray) -> Iterator[Piece]:
        reader, openers = self._reader, np.flatnonzero(keys < ID)
        owners = np.cumsum(keys < ID) - 1

        def field(kind: int, key: int, required: bool = True) -> np.ndarray:
            """Where each record of this kind has the field, or -1."""
            at = np.flatnonzero(keys == key)
            wanted = keys[openers] == kind
            faulty = wanted & (np.bincount(owners[at], minlength=len(openers)) != 1)
            if required and faulty.any():
                cause = f'the {_KEYS[kind - 1].decode()} needs one "{_KEYS[key - 1].decode()}"'
                raise reader.error(tokens.select(openers), faulty, cause)
            places = np.full(len(openers), -1)
            places[owners[at]] = at
            return places[wanted]

        ids = field(NODE, ID)
        for labels in reader.pairs(tokens, ids, ids):
            yield Piece(labels, "vertices")
        sources, edges = field(EDGE, SOURCE), Piece(np.empty(0))
        if self._text.request.selection is not None and len(sources):
            weights = field(EDGE, WEIGHT, required=False)
            weights = np.where(weights < 0, field(EDGE, VALUE, required=False), weights)
            lines = tokens.lines[np.where(weights < 0, sources, weights)]
            edges = edges._replace(weights=tokens.spellings(weights), lines=lines)
        yield from split_like(edges, reader.pairs(tokens, sources, field(EDGE, TARGET)))
        if self._naming is not None:
            names = field(NODE, LABEL, required=False)
            names = np.where(names < 0, field(NODE, NAME, required=False), names)
            named = (names >= 0) & (tokens.stops[names] > tokens.starts[names])
            for labels in reader.text_pairs(tokens.select(interleaved(ids[named], names[named]))):
                words = split_labels(labels)
                words[1::2] = map(_unescaped, words[1::2])
                self._naming.add(words)


def _unescaped(name: bytes) -> bytes:
    """GML writes quotes and accents as HTML does, but many files have a bare "&" too."""
    return html.unescape(name.decode()).encode() or name if b"&" in name and b";" in name else name
