"""Reads any input as a stream of *pieces*: arrays of pairs of labels. Start at ``sources``.

A file passes through these packages:

1. ``bytes`` opens it, decompresses it and decodes its text.
2. ``sniffing`` works out its format, separator and header from its first lines.
3. ``columns`` chooses the columns that hold the two ends, the time and the amount.
4. ``values`` types the cells, and applies ``--define`` and ``--where``.
5. ``formats`` has the reader of each format, which calls on the others and yields the pieces.

``request`` is what a reader is asked to do, and ``pieces`` is what it gives back.
"""
