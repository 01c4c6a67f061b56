"""Warn when the two ends are ids of different kinds that overlap, as user 1 and film 1 do."""

import re

from emgraph.reading.columns.names import named_ends, neo4j_ends, words_of
from emgraph.reading.columns.pairings import Pairing
from emgraph.reading.columns.profiles import TableSample
from emgraph.reading.request import Request

_KINDS = (
    "user customer cust client member author actor artist student patient employee person player "
    "reviewer reader buyer voter visitor guest passenger inventor director donor listener",
    "movie film",
    "item product sku article paper publication book isbn patent",
    "post page document doc question thread video story",
    "company organization org business merchant shop store seller vendor supplier",
    "account acct",
)
"""Each string has nouns for one kind of thing."""
_SINGLE_KINDS = (
    "song track album playlist game app anime recipe ingredient course class school repo project "
    "job group team club board department order basket invoice session event card device phone ip "
    "tag keyword topic category genre skill term word place venue location hotel restaurant ad "
    "campaign doctor provider teacher driver drug disease symptom pathway gene"
)
_KIND_OF = {word: words for words in _KINDS for word in words.split()}
_KIND_OF |= {word: word for word in _SINGLE_KINDS.split()}
_ID_WORD = re.compile(r"id|idx|no|nr|num|number|key|code|name|index")
_RELATED = re.compile(
    r"(parent|friend|follow|rel|ref|link|similar|other|next|prev|dup|co|match|partner|owner"
    r"|manager|neighbo|peer|contact).*"
)
"""Words that make a column a second one of the same kind, as in "parent_order"."""


def warn_of_two_modes(
    table: TableSample, ends: tuple[int, int], where: str, request: Request
) -> None:
    names = table.name(ends[0]), table.name(ends[1])
    if request.two_mode or request.attributes or named_ends(names) or neo4j_ends(names):
        return
    are_named_so = _name_two_kinds(*names)
    if request.columns and not are_named_so:
        return
    pair = Pairing(table, *ends)
    if (
        not pair.named
        and _may_merge(pair)
        and (are_named_so or _are_unrelated_ids(pair) or _number_two_kinds(pair))
    ):
        request.warn(
            f"{where}: {' and '.join(map(table.called, ends))} seem to hold different kinds of "
            "thing, but an id that is in both was read as one vertex. To keep them apart, use "
            "--two-mode."
            + f" If they are one kind, use --columns {ends[0] + 1},{ends[1] + 1}."
            * (not are_named_so)
        )


def _name_two_kinds(one: str, other: str) -> bool:
    nouns = []
    for name in one, other:
        words = [word for word in words_of(name) if not _ID_WORD.fullmatch(word)]
        if not words or any(map(_RELATED.fullmatch, words[:-1])):
            return False
        spellings = (words[-1].removesuffix(suffix) for suffix in ("", "id", "s"))
        nouns.append(next((_KIND_OF[word] for word in spellings if word in _KIND_OF), None))
    return None not in nouns and nouns[0] != nouns[1]


def _are_unrelated_ids(pair: Pairing) -> bool:
    """Whether names such as "vet_id" and "pet_id" head ids that match in a row just by chance."""
    nouns = [words_of(name) for name in pair.names]
    if not all(len(words) == 2 and words[1] == "id" for words in nouns):
        return False
    is_related = any(_RELATED.fullmatch(words[0]) for words in nouns)
    return not is_related and 0 < pair.loops <= 2 * pair.loops_by_chance + 1


def _may_merge(pair: Pairing) -> bool:
    """Whether some id is in both columns, or is likely to be once more rows are read."""
    if pair.shared or not pair.are_integers or len(pair.rows) < 90:
        return pair.shared > 0
    return pair.common_range > 0 or any(column.is_sorted for column in pair.columns)


def _number_two_kinds(pair: Pairing) -> bool:
    """Whether each column counts its own things from 0 or 1, and one has many more of them.

    Sorted lists and growing networks look so in their first rows, and are therefore excluded.
    """
    if not pair.are_integers or len(pair.rows) < 90 or any(c.is_sorted for c in pair.columns):
        return False
    fewer, more = sorted((column.numbers for column in pair.columns), key=max)
    half = len(fewer) // 2
    is_settled = min(max(fewer[:half]), max(fewer[half:])) >= 0.9 * max(fewer)
    is_counted = 0 <= min(fewer) <= 0.05 * max(fewer) and min(more) <= 0.05 * max(more)
    is_dense = len(set(fewer)) >= max(20, 0.3 * min(max(fewer), len(fewer)))
    beyond = sum(number > 1.1 * max(fewer) for number in more)
    is_unrelated = pair.loops > 0 or pair.loops_by_chance < 3
    return is_settled and is_counted and is_dense and is_unrelated and beyond >= 0.1 * len(more)
