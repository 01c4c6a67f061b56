"""Readers for the graph formats, and writers for results."""
