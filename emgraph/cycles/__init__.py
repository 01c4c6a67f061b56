"""Simple cycles of given lengths.

``algorithms`` reads beside section 3 of Goodrich and Pszona, ``auto`` chooses among the methods,
and ``cycle_search`` puts them on the runner. Nothing is imported here, so that a query can be
checked without loading NumPy.
"""
