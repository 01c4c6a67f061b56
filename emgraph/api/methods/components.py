"""The methods of ``Graph`` for components."""

from emgraph.api.methods.base import Methods, locked
from emgraph.api.queries.components import Components
from emgraph.api.results import Result


class ComponentMethods(Methods):
    @locked
    def components(self, *, strong: bool = False, min_size: int = 1) -> Result:
        """For each vertex: its label, its component's name, and that component's size.

        A component is named by its least label: integers by value, and text by its UTF-8 bytes.
        Its members come together. With ``strong``, two vertices share a component only if each
        reaches the other along the arcs. Components of fewer than ``min_size`` vertices are left
        out. With ``strong``, BudgetError is raised if the budget cannot hold a few words for each
        vertex that trimming leaves.

        >>> import emgraph
        >>> with emgraph.load([("cy", "ann"), ("ann", "bo"), ("ed", "di")]) as graph:
        ...     sorted(graph.components(min_size=3))
        [('ann', 'ann', 3), ('bo', 'ann', 3), ('cy', 'ann', 3)]
        """
        return Components(self._context, {"strong": strong, "min_size": min_size}).rows()

    @locked
    def count_components(self, *, strong: bool = False, min_size: int = 1) -> int:
        """The number of components. ``strong`` and ``min_size`` are as for ``components``.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 1), (2, 3)]) as graph:
        ...     graph.count_components(), graph.count_components(strong=True)
        (1, 2)
        """
        return sum(self.component_histogram(strong=strong, min_size=min_size).values())

    @locked
    def component_histogram(self, *, strong: bool = False, min_size: int = 1) -> dict[int, int]:
        """The number of components of each size that occurs, by ascending size.

        ``strong`` and ``min_size`` are as for ``components``.

        >>> import emgraph
        >>> with emgraph.load([(1, 2), (2, 3), (4, 5), (6, 7)]) as graph:
        ...     graph.component_histogram()
        {2: 2, 3: 1}
        """
        return Components(self._context, {"strong": strong, "min_size": min_size}).histogram()

    @locked
    def component_summary(self, *, strong: bool = False, min_size: int = 1) -> Result:
        """For each component, the largest first: its name, size, number of edges and density.

        Density is the share of its pairs that are adjacent, direction aside, and 1 for a single
        vertex. ``strong`` and ``min_size`` are as for ``components``.

        >>> import emgraph
        >>> with emgraph.load([(4, 3), (3, 2), (2, 1), (5, 6)]) as graph:
        ...     list(graph.component_summary())
        [(1, 4, 3, 0.5), (5, 2, 1, 1.0)]
        """
        return Components(self._context, {"strong": strong, "min_size": min_size}).summary()
