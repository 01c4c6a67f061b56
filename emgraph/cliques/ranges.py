"""The cliques between two cuts: the lists are pruned for the query, and then searched."""

from contextlib import closing

from emgraph.cliques.maximal import algorithm
from emgraph.cliques.maximal.root_pieces import pieces_between, roots_between
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.calls import CliqueTally
from emgraph.cliques.subgraphs.lists import prepared
from emgraph.cliques.subgraphs.pruning import pruned
from emgraph.errors import UsageError
from emgraph.ordering import Oriented
from emgraph.running.root_search import Cut, Finished, Found, Product


def search_between(
    oriented: Oriented,
    query: CliqueQuery,
    start: Cut,
    stop: Cut,
    product: Product,
    checkpoints: bool = False,
) -> Found:
    """The maximal cliques between two cuts, their credits, or only their tallies."""
    roots = roots_between(start, stop)
    if not 0 <= roots.start <= roots.stop <= oriented.vertex_count:
        raise UsageError(
            f"the roots {roots.start} to {roots.stop} are not among {oriented.vertex_count}."
        )
    if query.limit == 0:
        yield Finished(stop.root, CliqueTally(), stop.path)
        return
    pieces = pieces_between(start, stop)
    with (
        prepared(oriented, query) as whole,
        pruned(whole, query, roots) as lists,
        closing(algorithm.search(lists, query, roots, pieces, product, checkpoints)) as found,
    ):
        for item in found:
            if isinstance(item, Finished) and item.next_root == roots.stop:
                yield Finished(stop.root, item.tally, stop.path)
            else:
                yield item
