"""What a page shows of a result. None of it grows with the result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from emgraph.store.labels import Label

Edge = tuple[Label, Label]


class CliquePicture(NamedTuple):
    """Some ``members`` of a clique of ``size``, and the ``edges`` from the neighbours around it.

    ``shared`` says, for each of those neighbours, how many of all the members it is adjacent to.
    """

    size: int
    members: list[Label]
    shared: dict[Label, int]
    edges: list[Edge]
    attributes: Sequence[Label] = ()


class CyclePicture(NamedTuple):
    vertices: list[Label]
    directed: bool


class RingPicture(NamedTuple):
    """``hops`` is the ring's part of the table of hops, by column, with each value as HTML.

    ``same`` has the values in which --same makes its rows agree, as HTML.
    """

    vertices: list[Label]
    hops: dict[str, list[str]]
    same: str = ""


class Listed(NamedTuple):
    """The first lines of a table of ``total`` lines, by column, with each value as HTML."""

    columns: dict[str, list[str]]
    total: int

    @property
    def shown(self) -> int:
        return max(map(len, self.columns.values()))


class Flow(NamedTuple):
    """A case's rows from one account to another. Both are positions among its members.

    ``amount`` is HTML, and ``size`` is the number to draw it by. ``moments`` counts the rows in
    each step of the case's time line.
    """

    source: int
    target: int
    rows: int
    amount: str
    size: float
    moments: list[int]


class CaseFile(NamedTuple):
    """``facts`` is its line of the ranking, and ``same`` its values of --same, both as HTML.

    Flows come in the order of their first rows. In them, the position after the last of the
    ``members`` stands for all the ``others``.
    """

    facts: dict[str, str]
    same: dict[str, str]
    members: list[Label]
    others: int
    flows: list[Flow]
    rows: Listed


class CorePicture(NamedTuple):
    """Some ``vertices`` of the ``size`` in the innermost core, and all the edges among them."""

    core: int
    size: int
    vertices: list[Label]
    edges: list[Edge]


class Findings(NamedTuple):
    """``noun`` names one result, and ``measure`` what the ``histogram`` goes by."""

    title: str
    noun: str
    measure: str
    histogram: dict[int, int]
    leaders: Sequence[tuple[Label, int]] = ()
    leaders_by: str = ""
    pictures: Sequence[Any] = ()
    pictures_title: str = ""
    scope: str = ""
    """Which results the page covers, if not all."""
    involved: int | None = None
    """How many vertices are in some result, if that is known."""
    ranking: Listed | None = None
    cases: Sequence[CaseFile] = ()
