"""The edge table, the simple graph as its view, and the operators that the algorithms share.

An edge is one item. Only this package and the kernels know how its two ends are packed.
"""
