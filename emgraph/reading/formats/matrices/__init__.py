"""Adjacency, weight and incidence matrices, whatever they are stored in."""
