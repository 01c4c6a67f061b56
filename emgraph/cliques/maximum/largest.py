"""What a search has proved about the largest cliques, and the answers that follow from it."""

from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from emgraph.cliques.subgraphs.calls import CliqueTally
from emgraph.rows import Rows
from emgraph.running.reduction import credit_rows
from emgraph.running.root_search import Finished, Found, Product
from emgraph.store.flat_rows import flatten, unflatten


class Largest(NamedTuple):
    """``tally`` counts the cliques of ``size`` that were found, which are all of them if ``whole``.

    ``kept`` has some or all of those.
    """

    size: int
    tally: CliqueTally = CliqueTally()
    whole: bool = False
    kept: Rows | None = None

    def answers(self, product: Product, limit: int | None) -> bool:
        """Whether ``results`` has all that is asked for, so that no second search is needed."""
        wanted = min(self.tally.count if self.whole else inf, inf if limit is None else limit)
        kept = 0 if self.kept is None else self.kept.size
        return wanted <= (self.tally.count if product == "count" else kept)

    def results(self, product: Product, limit: int | None, root_count: int) -> Found:
        count = self.tally.count if limit is None else min(limit, self.tally.count)
        if self.kept is not None and count and product == "list":
            yield self.kept.cut(0, count)
        elif self.kept is not None and count and product == "credit":
            vertices, cliques = np.unique(self.kept.cut(0, count).ids, return_counts=True)
            yield credit_rows(vertices, cliques, np.full(len(vertices), self.size))
        yield Finished(
            root_count, replace(self.tally, histogram={self.size: count} if count else {})
        )

    def to_json(self) -> dict[str, Any]:
        kept = [] if self.kept is None else flatten(self.kept).tolist()
        return {"size": self.size, "tally": self.tally.to_json(), "whole": self.whole, "kept": kept}

    @classmethod
    def from_json(cls, fields: dict[str, Any] | int, tagged: bool) -> "Largest":
        """Released work directories have only the size."""
        if isinstance(fields, int):
            return cls(fields)
        kept = next(unflatten([np.array(fields["kept"], np.uint32)], tagged), None)
        return cls(fields["size"], CliqueTally.from_json(fields["tally"]), fields["whole"], kept)
