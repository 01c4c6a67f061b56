"""Choose how a search measures its progress. It is sampled only if someone sees the progress."""

from emgraph.cliques.maximal.estimates import work_curves
from emgraph.cliques.maximal.progress import SearchProgress
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.running.progress import RootProgress, is_watched

_BRIEF_LIMIT = 100_000


def progress_of(lists: Lists, query: CliqueQuery, roots: range, mode: str) -> RootProgress:
    """Measure by estimated work, except under a named model, where a sample would add I/Os."""
    machine = lists.machine
    brief = query.limit is not None and query.limit < _BRIEF_LIMIT
    sampled = is_watched(machine) and not machine.budget.modelled and not brief and roots
    if sampled and (curves := work_curves(lists, query, listing=mode == "list")):
        return SearchProgress(machine, roots, *curves)
    return RootProgress(machine, roots.start, roots.stop)
