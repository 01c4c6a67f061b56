"""JSON, and rows of Python values as a table."""
