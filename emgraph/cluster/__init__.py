"""Clique search on a Dask cluster. Dask itself is imported only when a scheduler is contacted."""

from emgraph.cluster.connection import check_scheduler
from emgraph.cluster.search import on_cluster

__all__ = ["check_scheduler", "on_cluster"]
