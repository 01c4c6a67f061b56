"""Maximal cliques of an oriented graph. Every vertex here is a rank."""

from emgraph.cliques.construction import Forecast, forecast
from emgraph.cliques.membership import membership
from emgraph.cliques.query import Attributes, Finished, Query, Tally
from emgraph.cliques.search import resolve_largest, search
from emgraph.cliques.work import cut_by_work

__all__ = [
    "Attributes",
    "Finished",
    "Forecast",
    "Query",
    "Tally",
    "cut_by_work",
    "forecast",
    "membership",
    "resolve_largest",
    "search",
]
