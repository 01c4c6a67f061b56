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

        These keywords choose among them:

        min_size, max_size: The least and the greatest size, inclusive.
        containing: A label, or several. A clique must have them all.
        attributes: Pairs of a vertex and an attribute, as a file, a table or a mapping. The results
            are then the maximal sets that are pairwise adjacent and share an attribute, each paired
            with the attributes that it shares.
        largest: Only the largest of the cliques that the keywords above allow. If the search is
            interrupted, the exception has the best clique so far as a note.
        limit: Stop after so many.

        These vary the search but not its result, as do those of ``order``:

        pivot: "tomita" (the default), "threshold:N", "first" or "none".
        tail: Search so many last vertices of the order in one call; or "degeneracy", or "all".
        construction: How subgraphs are built: "scan", "sort", or "auto" for the cheaper.
        scheduler: Run on Dask, given a Client, a scheduler's address or "local".

        Returns ``Cliques``, whose rows are lists of labels. The search runs as they are consumed.
        Raises UsageError for a bad value or an unknown vertex, InputError for attributes that
        cannot be read, and BudgetError if the memory cannot hold one vertex's later neighbours.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (1, 3), (2, 3), (3, 4)]) as graph:
        ...     sorted(map(sorted, graph.cliques()))
        ...     list(map(sorted, graph.cliques(largest=True)))
        [[1, 2, 3], [3, 4]]
        [[1, 2, 3]]
        """
        return MaximalCliques(self._context, options).rows()

    @locked
    def count_cliques(self, **options: Unpack[CliqueKeywords]) -> int:
        """The number of maximal cliques, found without listing them.

        The keywords and the errors are those of ``cliques``.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (1, 3), (2, 3), (3, 4)]) as graph:
        ...     graph.count_cliques(), graph.count_cliques(containing=4)
        (2, 1)
        """
        return MaximalCliques(self._context, options).count()

    @locked
    def clique_histogram(self, **options: Unpack[CliqueKeywords]) -> dict[int, int]:
        """The number of maximal cliques of each size that occurs, by ascending size.

        The keywords and the errors are those of ``cliques``.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (1, 3), (2, 3), (3, 4)]) as graph:
        ...     graph.clique_histogram()
        {2: 1, 3: 1}
        """
        return MaximalCliques(self._context, options).histogram()

    @locked
    def estimate_cliques(self, **options: Unpack[CliqueKeywords]) -> dict[str, int]:
        """The likely number of "cliques", and their "bytes" and "seconds" if written as text.

        A seeded sample of the search gives them in a few seconds, however long that would take.
        The keywords and the errors are those of ``cliques``, except that ``largest`` and
        ``scheduler`` raise UsageError.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (1, 3), (2, 3), (3, 4)]) as graph:
        ...     graph.estimate_cliques()["cliques"]
        2
        """
        return MaximalCliques(self._context, options).estimate()

    @locked
    def clique_membership(self, **options: Unpack[CliqueKeywords]) -> Result:
        """For each vertex: its label, how many maximal cliques it is in, and their greatest size.

        The keywords and the errors are those of ``cliques``, but ``limit`` raises UsageError.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (1, 3), (2, 3), (3, 4)]) as graph:
        ...     sorted(graph.clique_membership())
        [(1, 1, 3), (2, 1, 3), (3, 2, 3), (4, 1, 2)]
        """
        return MaximalCliques(self._context, options).per_vertex()

    @locked
    def k_cliques(self, size: int, **options: Unpack[KCliqueKeywords]) -> Result:
        """All cliques of exactly ``size`` vertices, maximal or not, in no particular order.

        ``limit``, ``construction`` and ``scheduler`` are as for ``cliques``, and the other keywords
        are those of ``order``. The rows are lists of labels. Raises UsageError unless the size is a
        whole number of at least 1.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]) as graph:
        ...     sorted(map(sorted, graph.k_cliques(3)))
        [[1, 2, 3], [1, 2, 4], [1, 3, 4], [2, 3, 4]]
        """
        return KCliques(self._context, {"size": size, **options}).rows()

    @locked
    def count_k_cliques(self, size: int, **options: Unpack[KCliqueKeywords]) -> int:
        """The exact number of cliques of ``size`` vertices, found without listing them.

        The keywords and the errors are those of ``k_cliques``.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]) as graph:
        ...     graph.count_k_cliques(3)
        4
        """
        return KCliques(self._context, {"size": size, **options}).count()

    @locked
    def k_clique_membership(self, size: int, **options: Unpack[KCliqueKeywords]) -> Result:
        """For each vertex: its label, and how many cliques of ``size`` vertices it is in.

        It counts when it is called, since the column's type depends on the greatest count, and
        keeps the counts within the budget while the result lives. The keywords and the errors are
        those of ``k_cliques``, but ``limit`` raises UsageError.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (1, 3), (2, 3), (3, 4)]) as graph:
        ...     sorted(graph.k_clique_membership(3))
        [(1, 1), (2, 1), (3, 1), (4, 0)]
        """
        return KCliques(self._context, {"size": size, **options}).per_vertex(at_once=True)
