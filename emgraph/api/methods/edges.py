"""The methods of ``Graph`` for edges."""

from emgraph.api.methods.base import Methods, locked
from emgraph.api.queries.edges import Edges
from emgraph.api.results import Result


class EdgeMethods(Methods):
    @locked
    def edges(self, *, min_core: int | None = None, directed: bool = False) -> Result:
        """Each edge once, as a pair of labels; with ``directed``, each arc from source to target.

        With ``min_core``, only those of that k-core: both ends have at least that core number.
        """
        return Edges(self._context, {"min_core": min_core, "directed": directed}).rows()
