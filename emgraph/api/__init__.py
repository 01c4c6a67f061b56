"""What users hold: ``load``, the graph that it returns, and the results of its queries."""
