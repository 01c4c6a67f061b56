"""Rings: cycles of rows in time order. ``definition`` says what they are; docs/rings.md, how."""
