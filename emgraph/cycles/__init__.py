"""Simple cycles of given lengths.

``paper.algorithms`` reads beside section 3 of Goodrich and Pszona, ``methods`` chooses among the
methods, and ``search`` puts them on the runner.
"""
