"""Vertex orderings, core numbers, and the graph oriented by rank."""

from emgraph.ordering.orientation import OrderOptions, Oriented, orient

__all__ = ["OrderOptions", "Oriented", "orient"]
