"""Ranges of roots as Dask tasks. Dask itself is imported only when a scheduler is contacted."""
