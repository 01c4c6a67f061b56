"""Maximal cliques of an oriented graph. Every vertex here is a rank.

Start at ``bron_kerbosch``, which reads beside the paper, and then ``maximal``.
"""
