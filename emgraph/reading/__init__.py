"""Bytes and objects to pieces of edges: what every reader shares, and ``sources``, the way in."""
