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
    """``hops`` is the ring's part of the table of hops, by column, with each value as HTML."""

    vertices: list[Label]
    hops: dict[str, list[str]]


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
