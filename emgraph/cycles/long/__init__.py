"""Cycles of five vertices or more, found in the parts of the graph that fit in memory."""
