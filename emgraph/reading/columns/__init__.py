"""Choose the columns that hold the ends, the time and the amount.

``profiles`` sums up the first values of a column, ``pairings`` compares two columns, and ``names``
reads their headings. ``ends`` and ``roles`` have tables of weighted evidence, which ``evidence``
ranks by one rule. ``choice`` then reads the best pair, warns or refuses.
"""
