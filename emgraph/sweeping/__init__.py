"""Measuring an algorithm's I/Os over a grid of models and graphs, beside the paper's bounds."""

from emgraph.sweeping.measuring import sweep

__all__ = ["sweep"]
