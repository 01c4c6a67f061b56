"""Choosing the columns that hold the ends, the time and the amount."""
