"""Rings: cycles of rows in time order. ``definition`` says plainly what one is."""
