"""Connected and strongly connected components. docs/theory/components.md has the methods."""
