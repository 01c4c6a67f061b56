"""Which measure of progress a search gets. One that nobody watches is not sampled."""

from emgraph.cliques.maximal.estimates import work_curves
from emgraph.cliques.maximal.progress import SearchProgress
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.running.progress import RootProgress, is_watched

_BRIEF_LIMIT = 100_000


def progress_of(lists: Lists, query: CliqueQuery, roots: range, mode: str) -> RootProgress:
    """By work, if anyone sees it. Under a named model, looking on must not change the I/Os."""
    machine = lists.machine
    brief = query.limit is not None and query.limit < _BRIEF_LIMIT
    sampled = is_watched(machine) and not machine.budget.modelled and not brief and roots
    if sampled and (curves := work_curves(lists, query, listing=mode == "list")):
        return SearchProgress(machine, roots, *curves)
    return RootProgress(machine, roots.start, roots.stop)
