"""Rings, which are cycles of rows in time order, and the cases that they form.

Start with ``definition``, which says plainly what both are. The fast search goes in this order:

- ``arrangement`` sorts the table again if --same or --tie-break asks for it;
- ``stretches`` cuts it into pieces that fit in memory, with ``large_windows`` for the rest;
- ``slab`` indexes a piece, and ``walking`` runs ``walk_kernel`` on it;
- ``hops`` makes a table of the rings, and ``cases`` and ``case_tables`` those of the cases.

``search`` ties these to the runner, and so to checkpoints and the cluster.
"""
