"""Graphs at rest: labels mapped to dense ids, the edge set, and the stored graph."""
