"""Simple cycles. docs/theory/cycles.md explains the methods.

``any_length`` finds one cycle of any length. For given lengths, ``search`` is the way in. A cycle
belongs to one of its vertices, its *root*, and the runner asks for ranges of roots. ``methods``
chooses how to search a range: ``short`` serves up to four vertices, ``long`` serves more, and
``paper`` has Goodrich and Pszona's algorithms, which work whatever the budget.
"""
