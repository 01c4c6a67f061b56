"""From a path to its bytes, and from those to UTF-8 text."""
