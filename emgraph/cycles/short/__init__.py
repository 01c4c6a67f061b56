"""Cycles of up to four vertices, found without writing or sorting any path."""
