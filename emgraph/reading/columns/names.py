"""What the names of a table's columns say about the ends of its edges."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

NO_VALUE = frozenset({"", "-", "\\n", "null", "na", "nan", "none", "n/a", "#n/a", "<na>"})
"""What a cell without a value may hold, in lower case."""

_ENDS = (
    *(("source", "target"), ("src", "dst"), ("from", "to"), ("src", "dest"), ("src", "tgt")),
    *(("src", "trg"), ("source", "destination"), ("source", "dest"), ("origin", "destination")),
    *(("origin", "dest"), ("sender", "receiver"), ("sender", "recipient"), ("parent", "child")),
    *(("follower", "followee"), ("follower", "followed"), ("citing", "cited"), ("tail", "head")),
    *(("caller", "callee"), ("ego", "alter"), ("subject", "object"), ("start", "end")),
)
_ATTRIBUTE_ENDS = [
    (vertex, attribute)
    for vertex in ("vertex", "node", "id", "label", "name", "user")
    for attribute in ("attribute", "attributes", "attr", "tag", "keyword", "feature", "value")
]
_FILLER = re.compile(
    r"(node|vertex|id(?!x)|idx|name|label|user|account|address|addr|ip|airport|station|gene|protein"
    r"|page|article|code|key)s?"
)
_NUMBERED = re.compile(r"(node|vertex|id|protein|gene|user|author|interactor|person|name)")
_NOT_VERTEX = re.compile(
    r"(edge)?(weights?|w|value|score|rating|sign|count|cost|length|distance|capacity|type|kind"
    r"|label|relation|interaction|time|timestamp|ts|date|year|key|id|index|row|unnamed\d+"
    r"|indexlevel\d+|)"
)
_INDEX = re.compile(r"|unnamed0|index|indexlevel0")

_SOURCE_WORDS = (
    "source src from origin orig org originator originating sender sending send payer debtor debit "
    "remitter ordering caller calling citing follower regulator departure dep start pickup pu"
)
_TARGET_WORDS = (
    "target tgt trg dst dest destination to receiver receiving recv recipient payee creditor "
    "credit beneficiary benef bene callee called cited followee followed arrival arr end dropoff "
    "do resp"
)
_COUPLES = (
    "parent/child ego/alter subject/object subj/obj head/tail lender/borrower exporter/importer "
    "seller/buyer supplier/buyer bait/prey pre/post presynaptic/postsynaptic winner/loser "
    "donor/recipient prev/curr prev/next"
)
"""Roles that go only with each other: a "parent" is no source of a "post"."""
_ROLE_PAIRS = {
    *product(_SOURCE_WORDS.split(), _TARGET_WORDS.split()),
    *(tuple(couple.split("/")) for couple in _COUPLES.split()),
}
_ROLES = {word for pair in _ROLE_PAIRS for word in pair}
_TWIN_WORDS = {
    "1": "2",
    "0": "1",
    "a": "b",
    "i": "j",
    "u": "v",
    "x": "y",
    "left": "right",
    "l": "r",
}
_TWIN_WORDS |= {"home": "away", "white": "black"}
_SUPERIOR = re.compile(r"(parent|manager|supervisor|boss|reportsto|(in)?replyto)[a-z]*")
_ROW_ID = re.compile(r"(tx|txn|trx|trans?|transaction|transfer|payment|edge|row|record)(id|no|num)")
_GROUP = re.compile(r"bank|branch|fid|fam|family|country|city|dataset")
_MEASURE = re.compile(
    r"weights?|value|score|rating|count|cost|length|distance|capacity|time|timestamp|datetime|ts"
    r"|date|year|month|day|hour|step|amount|amt|price|fee|(old|new)?balance|total|qty|quantity"
    r"|age|duration|size|bytes|lat|latitude|lon|lng|longitude|currency|status|flag|type"
    r"|depth|level|deg|degree|rank|port|pos|position"
)
_HEADING = re.compile(
    r"id|label|name|title|description|type|kind|class|group|category|colou?r|node|vertex|key|code"
    r"|user|item|account|attribute"
)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_index_name(name: str) -> bool:
    return bool(_INDEX.fullmatch(_plain(name)))


def names_no_vertex(name: str) -> bool:
    """Whether the name is that of a weight, a time, an index or the like."""
    return bool(_NOT_VERTEX.fullmatch(_plain(name)))


@lru_cache(1024)
def words_of(name: str) -> list[str]:
    """The words of "nameOrig", "FROM_BANK" or "IID1", in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+", name)]


def names_measure(name: str) -> bool:
    """Whether the name ends or starts with a word such as "amount" or "date"."""
    words = [word for word in words_of(name) if word not in _ROLES and not word.isdigit()]
    if not words or words[-1] in ("id", "name", "key", "code"):
        return False
    return bool(_MEASURE.fullmatch(words[-1]) or _MEASURE.fullmatch(words[0]))


def names_row(name: str) -> bool:
    """Whether the name is one such as "txn_id", of a column that numbers the rows."""
    return bool(_ROW_ID.fullmatch(_plain(name)))


def names_bound(name: str) -> bool:
    """Whether the name is one such as "start" or "qend", of a time or a position."""
    return bool(re.fullmatch(r".?(start|end|stop|begin)", _plain(name)))


def names_group(name: str) -> bool:
    """Whether the name is that of something that vertices belong to, such as a bank."""
    return any(map(_GROUP.fullmatch, words_of(name)))


def names_hierarchy(one: str, other: str) -> bool:
    """Whether the names are such as "id" and then "parent_id"."""
    return words_of(one)[-1:] == ["id"] and bool(_SUPERIOR.fullmatch(_plain(other)))


def names_vertex(name: str) -> bool:
    """Whether the name has a word such as "account", "user" or "node"."""
    return any(_FILLER.fullmatch(word) and word not in ("id", "code") for word in words_of(name))


def are_headings(fields: Sequence[str]) -> bool:
    """Whether a row has only words that head columns, as "Id,Label" does."""
    known = [any(map(_HEADING.fullmatch, words_of(field)[-1:])) for field in fields if field]
    return len(known) > 1 and all(known) and not any(" " in field for field in fields)


def direction(one: str, other: str) -> int:
    """1 if two names are alike but for a word such as "payer" in ``one`` and "payee" in ``other``,
    -1 for the reverse, and otherwise 0."""
    if (found := neo4j_ends([one, other])) is not None:
        return 1 if found == (0, 1) else -1
    left, right = ({w for w in words_of(name) if w in _ROLES} for name in (one, other))
    rests = [
        [w for w in words_of(name) if w not in _ROLES and not _FILLER.fullmatch(w)]
        for name in (one, other)
    ]
    if "start" in left | right and not (names_vertex(one) or "id" in words_of(one)):
        return 0  # By themselves, "start" and "end" are times or positions.
    roles = list(product(left - right, right - left)) if rests[0] == rests[1] else []
    return any(pair in _ROLE_PAIRS for pair in roles) - any(p[::-1] in _ROLE_PAIRS for p in roles)


def twin_order(one: str, other: str) -> int:
    """The same for names that differ by a mere 1 and 2 or A and B, or not at all."""
    for sign, (first, second) in (1, (one, other)), (-1, (other, one)):
        left, right = words_of(first), words_of(second)
        if left and right in (left, [*left, "1"], [*left, "2"]):  # pandas adds .1 to a repeat
            return sign
        changes = [pair for pair in zip(left, right, strict=False) if pair[0] != pair[1]]
        if len(left) == len(right) and len(changes) == 1:
            generic = left[0] in ("column", "col", "c", "f", "v", "x", "field", "unnamed", "var")
            if _TWIN_WORDS.get(changes[0][0]) == changes[0][1] and not (generic and left[1:]):
                return sign if len(left) > 1 or left[0] in "iu" else 0
    return 0


def neo4j_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of ``:START_ID`` and ``:END_ID``."""
    start, end = (
        [at for at, name in enumerate(names) if re.search(rf"(?i):{word}_ID(\(|$)", name)]
        for word in ("START", "END")
    )
    return (start[0], end[0]) if start and end else None


def directed_ends(names: Sequence[str]) -> bool:
    """Whether some two names have a ``direction``."""
    roles = [name for name in names[:200] if any(word in _ROLES for word in words_of(name))]
    return any(direction(one, other) for one in roles for other in roles)


def named_ends(names: Sequence[str], attributes: bool = False) -> tuple[int, int] | None:
    """The positions of two names such as "source" and "target", or "node1" and "node2"."""
    if ends := neo4j_ends(names):
        return ends
    plain = [_plain(name) for name in names]
    bare = [_FILLER.sub("", name) for name in plain]
    for source, target in (*_ATTRIBUTE_ENDS, *_ENDS) if attributes else _ENDS:
        # "start" and "end" are as likely to be times, so they count only in front.
        if source == "start" and source not in bare[:1]:
            continue
        # An arc leads from its tail to its head, but a knowledge graph's triple the other way.
        if source == "tail" and {"relation", "rel", "predicate"} & set(bare):
            source, target = target, source
        if source in plain and target in plain:
            return plain.index(source), plain.index(target)
        if source in bare and target in bare:
            # "source_id" goes with "target_id", not with "target_name".
            for name in (name for name, core in zip(plain, bare, strict=True) if core == source):
                if (partner := name.replace(source, target)) in plain:
                    return plain.index(name), plain.index(partner)
            if bare.count(source) == bare.count(target) == 1:
                return bare.index(source), bare.index(target)
    present = set(plain)
    for position, name in enumerate(plain):
        for one, other in "12", "ab":
            stem = name.removesuffix(one)
            if stem != name and _NUMBERED.search(stem) and stem + other in present:
                return position, plain.index(stem + other)
    return None
