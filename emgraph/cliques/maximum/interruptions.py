"""An interruption, such as Ctrl-C, carries the best clique so far to the user as a note."""

from collections.abc import Iterator
from contextlib import contextmanager

from emgraph.cliques.maximum.incumbent import Incumbent
from emgraph.cliques.query_search import QuerySearch
from emgraph.quantities import counted
from emgraph.rows import Rows
from emgraph.running.root_search import Found


@contextmanager
def noting_unproven(search: QuerySearch, incumbent: Incumbent) -> Iterator[None]:
    """For the search for the size."""
    try:
        yield
    except BaseException as error:
        if incumbent.clique is not None:
            verdict = f"is not proven to be the largest (none has more than {incumbent.bound})"
            _add_note(error, search, incumbent.clique, verdict)
        raise


def noting_proven(found: Found, search: QuerySearch, cliques: Rows) -> Found:
    """For the second pass, which looks for all the cliques of the size of ``cliques``."""
    try:
        yield from found
    except BaseException as error:
        verdict = "is proven to be a largest one, but there may be more"
        _add_note(error, search, cliques.cut(0, 1), verdict)
        raise


def _add_note(error: BaseException, search: QuerySearch, clique: Rows, verdict: str) -> None:
    # A root that comes after a vertex of ``containing`` finds its cliques without that vertex.
    ranks = sorted({*clique.ids.tolist(), *search.query.containing})
    if isinstance(error, Exception | GeneratorExit) or len(ranks) > search.query.sizes[1]:
        return
    names = map(str, sorted(search.labels().labels_of(ranks)))
    size = counted(len(ranks), "vertex", "vertices")
    error.add_note(f"the best clique found has {size}, and {verdict}:\n{' '.join(names)}")
