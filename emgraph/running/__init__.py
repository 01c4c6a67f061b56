"""Running a search on threads, with checkpoints, or on Dask.

Each result of a search belongs to one vertex or row, its *root*. So a search can be cut into ranges
of roots, which run independently. Start reading at ``root_search``.
"""
