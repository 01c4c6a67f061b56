"""The graph's data, and the operators on it that the algorithms share.

The *edge table* has the input's rows, with their kept columns. The *simple graph* has each edge
once, with no loops, as one 64-bit item. Only this package and the kernels know how an item holds
the edge's two ends.
"""
