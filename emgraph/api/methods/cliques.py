"""The methods of ``Graph`` for maximal cliques and k-cliques."""

from collections.abc import Iterable
from typing import Any, Unpack

from emgraph.api.methods.base import Methods, OrderKeywords, locked
from emgraph.api.queries.cliques import KCliques, MaximalCliques
from emgraph.api.results import Cliques, Result
from emgraph.store.labels import Label


class CliqueKeywords(OrderKeywords, total=False):
    min_size: int
    max_size: int | None
    limit: int | None
    containing: Label | Iterable[Label] | None
    largest: bool
    attributes: Any
    pivot: str
    tail: int | str | None
    construction: str
    scheduler: Any


class KCliqueKeywords(OrderKeywords, total=False):
    limit: int | None
    construction: str
    scheduler: Any


class CliqueMethods(Methods):
    @locked
    def cliques(self, **options: Unpack[CliqueKeywords]) -> Cliques:
        """The maximal cliques, in no particular order. A vertex with no edges is one of size 1.

        ``min_size`` and ``max_size`` are inclusive, and ``limit`` stops after so many. With
        ``containing``, only those with all the given vertices; with ``largest``, only those of the
        greatest size. With ``attributes`` (a file or table of pairs, or a mapping), the maximal
        sets that are pairwise adjacent and share an attribute. ``pivot``, ``tail`` and
        ``construction`` vary the search but not its result, and ``scheduler`` runs it on Dask.
        """
        return MaximalCliques(self._context, options).rows()

    @locked
    def count_cliques(self, **options: Unpack[CliqueKeywords]) -> int:
        """The number of ``cliques`` with the same options, found without listing them."""
        return MaximalCliques(self._context, options).count()

    @locked
    def clique_histogram(self, **options: Unpack[CliqueKeywords]) -> dict[int, int]:
        """The number of ``cliques`` of each size that occurs, by ascending size."""
        return MaximalCliques(self._context, options).histogram()

    @locked
    def estimate_cliques(self, **options: Unpack[CliqueKeywords]) -> dict[str, int]:
        """The likely number of "cliques", and their "bytes" and "seconds" if written as text.

        A seeded sample of the search gives them in a few seconds, however long that would take.
        """
        return MaximalCliques(self._context, options).estimate()

    @locked
    def clique_membership(self, **options: Unpack[CliqueKeywords]) -> Result:
        """For each vertex: its label, how many ``cliques`` it is in, and their greatest size."""
        return MaximalCliques(self._context, options).per_vertex()

    @locked
    def k_cliques(self, size: int, **options: Unpack[KCliqueKeywords]) -> Result:
        """All cliques of exactly ``size`` vertices, maximal or not, in no particular order.

        ``limit``, ``construction`` and ``scheduler`` are as for ``cliques``.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]) as graph:
        ...     sorted(map(sorted, graph.k_cliques(3)))
        [[1, 2, 3], [1, 2, 4], [1, 3, 4], [2, 3, 4]]
        """
        return KCliques(self._context, {"size": size, **options}).rows()

    @locked
    def count_k_cliques(self, size: int, **options: Unpack[KCliqueKeywords]) -> int:
        """The number of ``k_cliques``, however great, found without listing them."""
        return KCliques(self._context, {"size": size, **options}).count()

    @locked
    def k_clique_membership(self, size: int, **options: Unpack[KCliqueKeywords]) -> Result:
        """For each vertex: its label, and how many ``k_cliques`` it is in. It counts at once."""
        return KCliques(self._context, {"size": size, **options}).per_vertex(at_once=True)
