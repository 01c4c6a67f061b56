"""The reader of each format."""
