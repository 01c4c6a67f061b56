"""Maximal cliques, exact-length cycles and degeneracy orderings in graphs larger than RAM."""
