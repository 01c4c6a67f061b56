"""The cliques of the greatest size."""
