"""Ranges of roots: on threads, with checkpoints, or on Dask. Start at ``root_search``."""
