"""Cliques of exactly k vertices, maximal or not. Every vertex here is a rank.

Start at ``pivoter``, the plain version, and then ``search``.
"""
