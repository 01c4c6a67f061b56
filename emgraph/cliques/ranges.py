"""The cliques between two cuts: the lists are pruned for the query, and then searched."""

from contextlib import closing

from emgraph.cliques.maximal import algorithm
from emgraph.cliques.maximal.root_pieces import pieces_between, roots_between
from emgraph.cliques.maximum.largest import Largest, find_largest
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
    largest: Largest | None = None,
) -> Found:
    """``largest`` is what a first pass found, if ``query`` asks for the size that it found."""
    roots = roots_between(start, stop)
    if not 0 <= roots.start <= roots.stop <= oriented.vertex_count:
        raise UsageError(
            f"the roots {roots.start} to {roots.stop} are not among {oriented.vertex_count}."
        )
    if query.limit == 0:
        yield Finished(stop.root, CliqueTally(), stop.path)
        return
    with prepared(oriented, query) as whole:
        if query.largest:
            largest = find_largest(whole, query)
            query = query.of_size(largest.size)
        everything = (start, stop) == (Cut(0), Cut(whole.vertex_count)) and query.limit is None
        if largest and largest.tally and everything and product == "count":
            yield Finished(stop.root, largest.tally)
            return
        if largest is not None:
            roots = largest.narrowed(roots)
        pieces = pieces_between(start, stop)
        with (
            pruned(whole, query, roots, largest and largest.roots) as lists,
            closing(algorithm.search(lists, query, roots, pieces, product, checkpoints)) as found,
        ):
            for item in found:
                if isinstance(item, Finished) and item.next_root == roots.stop:
                    yield Finished(stop.root, item.tally, stop.path)
                else:
                    yield item
