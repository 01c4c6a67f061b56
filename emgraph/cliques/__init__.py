"""Maximal cliques, maximum cliques and k-cliques. docs/theory/cliques.md explains the methods.

Every vertex here is a *rank*, its place in the ordering, and a clique belongs to its first vertex,
its *root*. As in Bron and Kerbosch's algorithm, R is the clique so far, P the candidates that may
join it, and X the vertices that could join it but whose cliques are found elsewhere. A *call* is
one such (R, P, X). The *floor* is the least size wanted, and a root that is known to have no wanted
clique is *barren*.
"""
