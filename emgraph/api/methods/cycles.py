"""The methods of ``Graph`` for cycles."""

from collections.abc import Iterable
from typing import Any, Unpack

from emgraph.api.methods.base import Methods, OrderKeywords, locked
from emgraph.api.queries.cycles import Cycles
from emgraph.api.results import Result
from emgraph.external.machine import Folders
from emgraph.lengths import Lengths
from emgraph.store.labels import Label


class CycleKeywords(OrderKeywords, total=False):
    directed: bool
    through: Label | Iterable[Label] | None
    through_file: Folders
    method: str
    limit: int | None
    scheduler: Any


class CycleMethods(Methods):
    @locked
    def find_cycle(self, length: Lengths, **options: Unpack[CycleKeywords]) -> list[Label] | None:
        """The labels along a simple cycle of exactly ``length`` vertices, or None if there is none.

        For an inclusive range of lengths, such as (3, 6), it is a shortest. With ``directed`` the
        cycle follows the arcs. With ``through`` (a label or several) or ``through_file`` (one a
        line) it begins at one of those vertices. ``method`` is "auto", "general" (Algorithm 2) or
        "degenerate" (Algorithm 3), and ``scheduler`` runs the search on Dask.
        """
        return Cycles(self._context, {"length": length, **options}).find()

    @locked
    def cycles(self, length: Lengths, **options: Unpack[CycleKeywords]) -> Result:
        """Every cycle of those lengths, with the options of ``find_cycle``, up to ``limit``."""
        return Cycles(self._context, {"length": length, **options}).rows()

    @locked
    def count_cycles(self, length: Lengths, **options: Unpack[CycleKeywords]) -> int:
        """The number of ``cycles`` with the same options, found without listing them."""
        return Cycles(self._context, {"length": length, **options}).count()

    @locked
    def cycle_histogram(self, length: Lengths, **options: Unpack[CycleKeywords]) -> dict[int, int]:
        """The number of ``cycles`` of each length that occurs, by ascending length."""
        return Cycles(self._context, {"length": length, **options}).histogram()

    @locked
    def cycle_membership(self, length: Lengths, **options: Unpack[CycleKeywords]) -> Result:
        """For each vertex: its label, and how many ``cycles`` it lies on."""
        return Cycles(self._context, {"length": length, **options}).per_vertex()
